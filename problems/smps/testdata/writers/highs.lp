\ File written by HiGHS .lp file handler
max
 obj: -90 open(north) -70 open(south) -12 trucks +9 ship(north_ash) +6 ship(north_elm) +5 ship(south_ash) +8 ship(south_elm) -2 unmet(ash) -2 unmet(elm) +7 ONE_VAR_CONSTANT  +3
st
 r_l_budget_: +90 open(north) +70 open(south) +12 trucks >= +1
 r_u_budget_: +90 open(north) +70 open(south) +12 trucks <= +230
 c_u_cap(north)_: -35 open(north) +1 ship(north_ash) +1 ship(north_elm) <= +0
 c_u_cap(south)_lo: -35 open(south) +1 ship(south_ash) +1 ship(south_elm) >= -50
 c_u_cap(south)_up: -35 open(south) +1 ship(south_ash) +1 ship(south_elm) <= +0
 c_u_fleet_: -10 trucks +1 ship(north_ash) +1 ship(north_elm) +1 ship(south_ash) +1 ship(south_elm) <= +0
 c_e_demand(ash)_: +1 ship(north_ash) +1 ship(south_ash) +1 unmet(ash) = +10
 c_e_demand(elm)_: +1 ship(north_elm) +1 ship(south_elm) +1 unmet(elm) = +25
 c_l_z_: +1 trucks +1 f >= -1
 c_e_ONE_VAR_CONSTANT: +1 ONE_VAR_CONSTANT = +1
bounds
 open(north) <= 1
 open(south) <= 1
 f free
bin
 open(north)
 open(south)
gen
 trucks
semi
end
