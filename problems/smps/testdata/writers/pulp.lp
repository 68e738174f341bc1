\* depot *\
Maximize
OBJ: - 90 open_north - 70 open_south + 9 ship_('north',_'ash')
 + 6 ship_('north',_'elm') + 5 ship_('south',_'ash') + 8 ship_('south',_'elm')
 - 12 trucks - 2 unmet_ash - 2 unmet_elm
Subject To
_C1: 90 open_north + 70 open_south + 12 trucks <= 230
_C2: - 35 open_north + ship_('north',_'ash') + ship_('north',_'elm') <= 0
_C3: - 35 open_south + ship_('south',_'ash') + ship_('south',_'elm') <= 0
_C4: ship_('north',_'ash') + ship_('north',_'elm') + ship_('south',_'ash')
 + ship_('south',_'elm') - 10 trucks <= 0
_C5: ship_('north',_'ash') + ship_('south',_'ash') + unmet_ash = 10
_C6: ship_('north',_'elm') + ship_('south',_'elm') + unmet_elm = 25
_C7: f + g + h = 0
_dummy: __dummy = 0
_C8: __dummy <= 1
Bounds
 f free
 -inf <= g <= -1
 -inf <= h <= 5
 0 <= trucks
Generals
h
trucks
Binaries
open_north
open_south
End
