max

obj:

+9.0 ship(north,ash)#3
+6.0 ship(north,elm)#4
+5.0 ship(south,ash)#5
+8.0 ship(south,elm)#6
-90.0 open(north)#0
-70.0 open(south)#1
-12.0 trucks#2
-2.0 unmet(ash)#7
-2.0 unmet(elm)#8


s.t.

budget#0:
+90.0 open(north)#0
+70.0 open(south)#1
+12.0 trucks#2
<= 230.0
cap(north)#1:
+1.0 ship(north,ash)#3
+1.0 ship(north,elm)#4
-35.0 open(north)#0
<= -0.0
cap(south)#2:
+1.0 ship(south,ash)#5
+1.0 ship(south,elm)#6
-35.0 open(south)#1
<= -0.0
fleet#3:
+1.0 ship(north,ash)#3
+1.0 ship(north,elm)#4
+1.0 ship(south,ash)#5
+1.0 ship(south,elm)#6
-10.0 trucks#2
<= -0.0
demand(ash)#4:
+1.0 ship(north,ash)#3
+1.0 ship(south,ash)#5
+1.0 unmet(ash)#7
= 10.0
demand(elm)#5:
+1.0 ship(north,elm)#4
+1.0 ship(south,elm)#6
+1.0 unmet(elm)#8
= 25.0


bounds

+0.0 <=  ship(north,ash)#3 <= +inf
+0.0 <=  ship(north,elm)#4 <= +inf
+0.0 <=  ship(south,ash)#5 <= +inf
+0.0 <=  ship(south,elm)#6 <= +inf
+0.0 <=  unmet(ash)#7 <= +inf
+0.0 <=  unmet(elm)#8 <= +inf
+0.0 <=  trucks#2 <= +inf


binary

 open(north)#0
 open(south)#1


general

 trucks#2
end
