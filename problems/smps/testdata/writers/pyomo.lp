\* Source Pyomo model name=unknown *\

max 
profit:
+7 ONE_VAR_CONSTANT
+9 ship(north_ash)
+6 ship(north_elm)
+5 ship(south_ash)
+8 ship(south_elm)
-90 open(north)
-70 open(south)
-12 trucks
-2 unmet(ash)
-2 unmet(elm)

s.t.

r_l_budget_:
+90 open(north)
+70 open(south)
+12 trucks
>= 1

r_u_budget_:
+90 open(north)
+70 open(south)
+12 trucks
<= 230

c_u_cap(north)_:
+1 ship(north_ash)
+1 ship(north_elm)
-35 open(north)
<= 0

c_u_cap(south)_:
+1 ship(south_ash)
+1 ship(south_elm)
-35 open(south)
<= 0

c_u_fleet_:
+1 ship(north_ash)
+1 ship(north_elm)
+1 ship(south_ash)
+1 ship(south_elm)
-10 trucks
<= 0

c_e_demand(ash)_:
+1 ship(north_ash)
+1 ship(south_ash)
+1 unmet(ash)
= 10

c_e_demand(elm)_:
+1 ship(north_elm)
+1 ship(south_elm)
+1 unmet(elm)
= 25

c_l_z_:
+1 trucks
+1 f
>= -1

bounds
   1 <= ONE_VAR_CONSTANT <= 1
   0 <= ship(north_ash) <= +inf
   0 <= ship(north_elm) <= +inf
   0 <= ship(south_ash) <= +inf
   0 <= ship(south_elm) <= +inf
   0 <= open(north) <= 1
   0 <= open(south) <= 1
   0 <= trucks <= +inf
   0 <= unmet(ash) <= +inf
   0 <= unmet(elm) <= +inf
   -inf <= f <= +inf
general
  trucks
binary
  open(north)
  open(south)
end
