NAME        
OBJSENSE
  MAX
ROWS
 N  Obj     
 L  budget#0
 L  cap(north)#1
 L  cap(south)#2
 L  fleet#3 
 E  demand(ash)#4
 E  demand(elm)#5
COLUMNS
    MARK0000  'MARKER'                 'INTORG'
    open(north)#0  Obj       -90
    open(north)#0  budget#0  90
    open(north)#0  cap(north)#1  -35
    open(south)#1  Obj       -70
    open(south)#1  budget#0  70
    open(south)#1  cap(south)#2  -35
    trucks#2  Obj       -12
    trucks#2  budget#0  12
    trucks#2  fleet#3   -10
    MARK0001  'MARKER'                 'INTEND'
    ship(north,ash)#3  Obj       9
    ship(north,ash)#3  cap(north)#1  1
    ship(north,ash)#3  fleet#3   1
    ship(north,ash)#3  demand(ash)#4  1
    ship(north,elm)#4  Obj       6
    ship(north,elm)#4  cap(north)#1  1
    ship(north,elm)#4  fleet#3   1
    ship(north,elm)#4  demand(elm)#5  1
    ship(south,ash)#5  Obj       5
    ship(south,ash)#5  cap(south)#2  1
    ship(south,ash)#5  fleet#3   1
    ship(south,ash)#5  demand(ash)#4  1
    ship(south,elm)#6  Obj       8
    ship(south,elm)#6  cap(south)#2  1
    ship(south,elm)#6  fleet#3   1
    ship(south,elm)#6  demand(elm)#5  1
    unmet(ash)#7  Obj       -2
    unmet(ash)#7  demand(ash)#4  1
    unmet(elm)#8  Obj       -2
    unmet(elm)#8  demand(elm)#5  1
RHS
    RHS_V     budget#0  230
    RHS_V     demand(ash)#4  10
    RHS_V     demand(elm)#5  25
BOUNDS
 BV BOUND     open(north)#0
 BV BOUND     open(south)#1
 LI BOUND     trucks#2  0
ENDATA
