*SENSE:Maximize
NAME          depot
ROWS
 N  OBJ
 L  _C1
 L  _C2
 L  _C3
 L  _C4
 E  _C5
 E  _C6
 E  _C7
 L  _C8
COLUMNS
    f         _C7        1.000000000000e+00
    g         _C7        1.000000000000e+00
    MARK      'MARKER'                 'INTORG'
    h         _C7        1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    open_north  _C1        9.000000000000e+01
    open_north  _C2       -3.500000000000e+01
    open_north  OBJ       -9.000000000000e+01
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    open_south  _C1        7.000000000000e+01
    open_south  _C3       -3.500000000000e+01
    open_south  OBJ       -7.000000000000e+01
    MARK      'MARKER'                 'INTEND'
    ship_('north',_'ash')  _C2        1.000000000000e+00
    ship_('north',_'ash')  _C4        1.000000000000e+00
    ship_('north',_'ash')  _C5        1.000000000000e+00
    ship_('north',_'ash')  OBJ        9.000000000000e+00
    ship_('north',_'elm')  _C2        1.000000000000e+00
    ship_('north',_'elm')  _C4        1.000000000000e+00
    ship_('north',_'elm')  _C6        1.000000000000e+00
    ship_('north',_'elm')  OBJ        6.000000000000e+00
    ship_('south',_'ash')  _C3        1.000000000000e+00
    ship_('south',_'ash')  _C4        1.000000000000e+00
    ship_('south',_'ash')  _C5        1.000000000000e+00
    ship_('south',_'ash')  OBJ        5.000000000000e+00
    ship_('south',_'elm')  _C3        1.000000000000e+00
    ship_('south',_'elm')  _C4        1.000000000000e+00
    ship_('south',_'elm')  _C6        1.000000000000e+00
    ship_('south',_'elm')  OBJ        8.000000000000e+00
    MARK      'MARKER'                 'INTORG'
    trucks    _C1        1.200000000000e+01
    trucks    _C4       -1.000000000000e+01
    trucks    OBJ       -1.200000000000e+01
    MARK      'MARKER'                 'INTEND'
    unmet_ash  _C5        1.000000000000e+00
    unmet_ash  OBJ       -2.000000000000e+00
    unmet_elm  _C6        1.000000000000e+00
    unmet_elm  OBJ       -2.000000000000e+00
RHS
    RHS       _C1        2.300000000000e+02
    RHS       _C2        0.000000000000e+00
    RHS       _C3        0.000000000000e+00
    RHS       _C4        0.000000000000e+00
    RHS       _C5        1.000000000000e+01
    RHS       _C6        2.500000000000e+01
    RHS       _C7        0.000000000000e+00
    RHS       _C8        1.000000000000e+00
BOUNDS
 FR BND       f       
 MI BND       g       
 UP BND       g         -1.000000000000e+00
 MI BND       h       
 UP BND       h          5.000000000000e+00
 BV BND       open_north
 BV BND       open_south
 LO BND       trucks     0.000000000000e+00
ENDATA
