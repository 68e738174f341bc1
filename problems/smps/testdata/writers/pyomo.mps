* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME unknown
OBJSENSE
 MAX
ROWS
 N  profit
 G  r_l_budget_
 L  r_u_budget_
 L  c_u_cap(north)_
 L  c_u_cap(south)_
 L  c_u_fleet_
 E  c_e_demand(ash)_
 E  c_e_demand(elm)_
 G  c_l_z_
 E  c_e_ONE_VAR_CONSTANT
COLUMNS
     open(north) profit -90
     open(north) r_l_budget_ 90
     open(north) r_u_budget_ 90
     open(north) c_u_cap(north)_ -35
     open(south) profit -70
     open(south) r_l_budget_ 70
     open(south) r_u_budget_ 70
     open(south) c_u_cap(south)_ -35
     trucks profit -12
     trucks r_l_budget_ 12
     trucks r_u_budget_ 12
     trucks c_u_fleet_ -10
     trucks c_l_z_ 1
     ship(north_ash) profit 9
     ship(north_ash) c_u_cap(north)_ 1
     ship(north_ash) c_u_fleet_ 1
     ship(north_ash) c_e_demand(ash)_ 1
     ship(north_elm) profit 6
     ship(north_elm) c_u_cap(north)_ 1
     ship(north_elm) c_u_fleet_ 1
     ship(north_elm) c_e_demand(elm)_ 1
     ship(south_ash) profit 5
     ship(south_ash) c_u_cap(south)_ 1
     ship(south_ash) c_u_fleet_ 1
     ship(south_ash) c_e_demand(ash)_ 1
     ship(south_elm) profit 8
     ship(south_elm) c_u_cap(south)_ 1
     ship(south_elm) c_u_fleet_ 1
     ship(south_elm) c_e_demand(elm)_ 1
     unmet(ash) profit -2
     unmet(ash) c_e_demand(ash)_ 1
     unmet(elm) profit -2
     unmet(elm) c_e_demand(elm)_ 1
     f c_l_z_ 1
     ONE_VAR_CONSTANT profit 7
     ONE_VAR_CONSTANT c_e_ONE_VAR_CONSTANT 1
RHS
     RHS r_l_budget_ 1
     RHS r_u_budget_ 230
     RHS c_u_cap(north)_ 0
     RHS c_u_cap(south)_ 0
     RHS c_u_fleet_ 0
     RHS c_e_demand(ash)_ 10
     RHS c_e_demand(elm)_ 25
     RHS c_l_z_ -1
     RHS c_e_ONE_VAR_CONSTANT 1
BOUNDS
 BV BOUND open(north)
 BV BOUND open(south)
 LI BOUND trucks 0
 UI BOUND trucks 10E20
 LO BOUND ship(north_ash) 0
 LO BOUND ship(north_elm) 0
 LO BOUND ship(south_ash) 0
 LO BOUND ship(south_elm) 0
 LO BOUND unmet(ash) 0
 LO BOUND unmet(elm) 0
 FR BOUND f
ENDATA
