\ The compact model of "tiny".
\ Floors and slots count from 0. Cells in a slot: 1.
\ Department 0 is "A".
\ Department 1 is "B".
\ Department 2 is "C".
\* Source Pyomo model name=flpcompare *\

min 
cost:
+5.0 distance(0_1)
+2.0 distance(1_2)
+15.0 floor_pair(0_1_0_1)
+15.0 floor_pair(0_1_1_0)
+6.0 floor_pair(1_2_0_1)
+6.0 floor_pair(1_2_1_0)

s.t.

c_e_one_floor(0)_:
+1 on_floor(0_0)
+1 on_floor(0_1)
= 1

c_e_one_floor(1)_:
+1 on_floor(1_0)
+1 on_floor(1_1)
= 1

c_e_one_floor(2)_:
+1 on_floor(2_0)
+1 on_floor(2_1)
= 1

c_u_floor_capacity(0)_:
+2 on_floor(0_0)
+1 on_floor(1_0)
+2 on_floor(2_0)
<= 3

c_u_floor_capacity(1)_:
+2 on_floor(0_1)
+1 on_floor(1_1)
+2 on_floor(2_1)
<= 3

c_e_floor_pair_margins(0_1_0)_:
+1 floor_pair(0_1_0_0)
+1 floor_pair(0_1_0_1)
-1 on_floor(0_0)
= 0

c_e_floor_pair_margins(0_1_1)_:
+1 floor_pair(0_1_1_0)
+1 floor_pair(0_1_1_1)
-1 on_floor(0_1)
= 0

c_e_floor_pair_margins(1_0_0)_:
+1 floor_pair(0_1_0_0)
+1 floor_pair(0_1_1_0)
-1 on_floor(1_0)
= 0

c_e_floor_pair_margins(1_0_1)_:
+1 floor_pair(0_1_0_1)
+1 floor_pair(0_1_1_1)
-1 on_floor(1_1)
= 0

c_e_floor_pair_margins(1_2_0)_:
+1 floor_pair(1_2_0_0)
+1 floor_pair(1_2_0_1)
-1 on_floor(1_0)
= 0

c_e_floor_pair_margins(1_2_1)_:
+1 floor_pair(1_2_1_0)
+1 floor_pair(1_2_1_1)
-1 on_floor(1_1)
= 0

c_e_floor_pair_margins(2_1_0)_:
+1 floor_pair(1_2_0_0)
+1 floor_pair(1_2_1_0)
-1 on_floor(2_0)
= 0

c_e_floor_pair_margins(2_1_1)_:
+1 floor_pair(1_2_0_1)
+1 floor_pair(1_2_1_1)
-1 on_floor(2_1)
= 0

c_e_lower_half(1)_:
+1 on_floor(0_1)
= 0

c_e_one_start(0_0)_:
-1 on_floor(0_0)
+1 starts_at(0_0_0)
+1 starts_at(0_0_1)
= 0

c_e_one_start(0_1)_:
-1 on_floor(0_1)
+1 starts_at(0_1_0)
+1 starts_at(0_1_1)
= 0

c_e_one_start(1_0)_:
-1 on_floor(1_0)
+1 starts_at(1_0_0)
+1 starts_at(1_0_2)
= 0

c_e_one_start(1_1)_:
-1 on_floor(1_1)
+1 starts_at(1_1_0)
+1 starts_at(1_1_2)
= 0

c_e_one_start(2_0)_:
-1 on_floor(2_0)
+1 starts_at(2_0_0)
+1 starts_at(2_0_1)
= 0

c_e_one_start(2_1)_:
-1 on_floor(2_1)
+1 starts_at(2_1_0)
+1 starts_at(2_1_1)
= 0

c_u_no_gaps(0_0)_:
+1 starts_at(0_0_0)
+1 starts_at(1_0_0)
+1 starts_at(2_0_0)
<= 1

c_u_no_gaps(0_1)_:
+1 starts_at(0_0_1)
-1 starts_at(1_0_0)
+1 starts_at(2_0_1)
<= 0

c_u_no_gaps(0_2)_:
-1 starts_at(0_0_0)
+1 starts_at(1_0_2)
-1 starts_at(2_0_0)
<= 0

c_u_no_gaps(1_0)_:
+1 starts_at(0_1_0)
+1 starts_at(1_1_0)
+1 starts_at(2_1_0)
<= 1

c_u_no_gaps(1_1)_:
+1 starts_at(0_1_1)
-1 starts_at(1_1_0)
+1 starts_at(2_1_1)
<= 0

c_u_no_gaps(1_2)_:
-1 starts_at(0_1_0)
+1 starts_at(1_1_2)
-1 starts_at(2_1_0)
<= 0

c_e_centroid(0_0)_:
-1 starts_at(0_0_0)
-2.0 starts_at(0_0_1)
-1 starts_at(0_1_0)
-2.0 starts_at(0_1_1)
+1 centre(0_0)
= 0

c_e_centroid(0_1)_:
-0.5 starts_at(0_0_0)
-0.5 starts_at(0_0_1)
-0.5 starts_at(0_1_0)
-0.5 starts_at(0_1_1)
+1 centre(0_1)
= 0

c_e_centroid(1_0)_:
-0.5 starts_at(1_0_0)
-2.5 starts_at(1_0_2)
-0.5 starts_at(1_1_0)
-2.5 starts_at(1_1_2)
+1 centre(1_0)
= 0

c_e_centroid(1_1)_:
-0.5 starts_at(1_0_0)
-0.5 starts_at(1_0_2)
-0.5 starts_at(1_1_0)
-0.5 starts_at(1_1_2)
+1 centre(1_1)
= 0

c_e_centroid(2_0)_:
-1 starts_at(2_0_0)
-2.0 starts_at(2_0_1)
-1 starts_at(2_1_0)
-2.0 starts_at(2_1_1)
+1 centre(2_0)
= 0

c_e_centroid(2_1)_:
-0.5 starts_at(2_0_0)
-0.5 starts_at(2_0_1)
-0.5 starts_at(2_1_0)
-0.5 starts_at(2_1_1)
+1 centre(2_1)
= 0

c_u_absolute_offset(0_1_0)_:
+1 centre(0_0)
-1 centre(1_0)
-1 offset(0_1_0)
<= 0

c_u_absolute_offset(1_0_0)_:
-1 centre(0_0)
+1 centre(1_0)
-1 offset(0_1_0)
<= 0

c_u_absolute_offset(0_1_1)_:
+1 centre(0_1)
-1 centre(1_1)
-1 offset(0_1_1)
<= 0

c_u_absolute_offset(1_0_1)_:
-1 centre(0_1)
+1 centre(1_1)
-1 offset(0_1_1)
<= 0

c_u_absolute_offset(1_2_0)_:
+1 centre(1_0)
-1 centre(2_0)
-1 offset(1_2_0)
<= 0

c_u_absolute_offset(2_1_0)_:
-1 centre(1_0)
+1 centre(2_0)
-1 offset(1_2_0)
<= 0

c_u_absolute_offset(1_2_1)_:
+1 centre(1_1)
-1 centre(2_1)
-1 offset(1_2_1)
<= 0

c_u_absolute_offset(2_1_1)_:
-1 centre(1_1)
+1 centre(2_1)
-1 offset(1_2_1)
<= 0

c_u_direct_distance(0_1)_:
-1 distance(0_1)
+1 offset(0_1_0)
+1 offset(0_1_1)
<= 0

c_u_direct_distance(1_2)_:
-1 distance(1_2)
+1 offset(1_2_0)
+1 offset(1_2_1)
<= 0

c_e_elevator_leg(0_0_0)_:
-1 starts_at(0_0_0)
-2.0 starts_at(0_0_1)
+1 leg(0_0_0)
= 0

c_e_elevator_leg(0_1_0)_:
-1 starts_at(0_1_0)
-2.0 starts_at(0_1_1)
+1 leg(0_1_0)
= 0

c_e_elevator_leg(1_0_0)_:
-0.5 starts_at(1_0_0)
-2.5 starts_at(1_0_2)
+1 leg(1_0_0)
= 0

c_e_elevator_leg(1_1_0)_:
-0.5 starts_at(1_1_0)
-2.5 starts_at(1_1_2)
+1 leg(1_1_0)
= 0

c_e_elevator_leg(2_0_0)_:
-1 starts_at(2_0_0)
-2.0 starts_at(2_0_1)
+1 leg(2_0_0)
= 0

c_e_elevator_leg(2_1_0)_:
-1 starts_at(2_1_0)
-2.0 starts_at(2_1_1)
+1 leg(2_1_0)
= 0

c_u_leg_when_apart(0_1_0)_:
-2.0 floor_pair(0_1_0_0)
+1 leg(0_0_0)
-1 leg_walked(0_1_0)
<= 0

c_u_leg_when_apart(0_1_1)_:
-2.0 floor_pair(0_1_1_1)
+1 leg(0_1_0)
-1 leg_walked(0_1_1)
<= 0

c_u_leg_when_apart(1_0_0)_:
-2.5 floor_pair(0_1_0_0)
+1 leg(1_0_0)
-1 leg_walked(1_0_0)
<= 0

c_u_leg_when_apart(1_0_1)_:
-2.5 floor_pair(0_1_1_1)
+1 leg(1_1_0)
-1 leg_walked(1_0_1)
<= 0

c_u_leg_when_apart(1_2_0)_:
-2.5 floor_pair(1_2_0_0)
+1 leg(1_0_0)
-1 leg_walked(1_2_0)
<= 0

c_u_leg_when_apart(1_2_1)_:
-2.5 floor_pair(1_2_1_1)
+1 leg(1_1_0)
-1 leg_walked(1_2_1)
<= 0

c_u_leg_when_apart(2_1_0)_:
-2.0 floor_pair(1_2_0_0)
+1 leg(2_0_0)
-1 leg_walked(2_1_0)
<= 0

c_u_leg_when_apart(2_1_1)_:
-2.0 floor_pair(1_2_1_1)
+1 leg(2_1_0)
-1 leg_walked(2_1_1)
<= 0

c_u_shortest_leg(0_1_0)_:
-1 floor_pair(0_1_0_0)
+1 on_floor(0_0)
-1 leg_walked(0_1_0)
<= 0

c_u_shortest_leg(0_1_1)_:
-1 floor_pair(0_1_1_1)
+1 on_floor(0_1)
-1 leg_walked(0_1_1)
<= 0

c_u_shortest_leg(1_0_0)_:
-0.5 floor_pair(0_1_0_0)
+0.5 on_floor(1_0)
-1 leg_walked(1_0_0)
<= 0

c_u_shortest_leg(1_0_1)_:
-0.5 floor_pair(0_1_1_1)
+0.5 on_floor(1_1)
-1 leg_walked(1_0_1)
<= 0

c_u_shortest_leg(1_2_0)_:
-0.5 floor_pair(1_2_0_0)
+0.5 on_floor(1_0)
-1 leg_walked(1_2_0)
<= 0

c_u_shortest_leg(1_2_1)_:
-0.5 floor_pair(1_2_1_1)
+0.5 on_floor(1_1)
-1 leg_walked(1_2_1)
<= 0

c_u_shortest_leg(2_1_0)_:
-1 floor_pair(1_2_0_0)
+1 on_floor(2_0)
-1 leg_walked(2_1_0)
<= 0

c_u_shortest_leg(2_1_1)_:
-1 floor_pair(1_2_1_1)
+1 on_floor(2_1)
-1 leg_walked(2_1_1)
<= 0

c_u_distance_by_floors(0_1)_:
-1 distance(0_1)
+1.5 floor_pair(0_1_0_0)
+1.5 floor_pair(0_1_1_1)
+1 leg_walked(0_1_0)
+1 leg_walked(0_1_1)
+1 leg_walked(1_0_0)
+1 leg_walked(1_0_1)
<= 0

c_u_distance_by_floors(1_2)_:
-1 distance(1_2)
+1.5 floor_pair(1_2_0_0)
+1.5 floor_pair(1_2_1_1)
+1 leg_walked(1_2_0)
+1 leg_walked(1_2_1)
+1 leg_walked(2_1_0)
+1 leg_walked(2_1_1)
<= 0

bounds
   0 <= distance(0_1) <= +inf
   0 <= distance(1_2) <= +inf
   0 <= floor_pair(0_1_0_0) <= +inf
   0 <= floor_pair(0_1_0_1) <= +inf
   0 <= floor_pair(0_1_1_0) <= +inf
   0 <= floor_pair(0_1_1_1) <= +inf
   0 <= floor_pair(1_2_0_0) <= +inf
   0 <= floor_pair(1_2_0_1) <= +inf
   0 <= floor_pair(1_2_1_0) <= +inf
   0 <= floor_pair(1_2_1_1) <= +inf
   0 <= on_floor(0_0) <= 1
   0 <= on_floor(0_1) <= 1
   0 <= on_floor(1_0) <= 1
   0 <= on_floor(1_1) <= 1
   0 <= on_floor(2_0) <= 1
   0 <= on_floor(2_1) <= 1
   0 <= starts_at(0_0_0) <= 1
   0 <= starts_at(0_0_1) <= 1
   0 <= starts_at(0_1_0) <= 1
   0 <= starts_at(0_1_1) <= 1
   0 <= starts_at(1_0_0) <= 1
   0 <= starts_at(1_0_2) <= 1
   0 <= starts_at(1_1_0) <= 1
   0 <= starts_at(1_1_2) <= 1
   0 <= starts_at(2_0_0) <= 1
   0 <= starts_at(2_0_1) <= 1
   0 <= starts_at(2_1_0) <= 1
   0 <= starts_at(2_1_1) <= 1
   -inf <= centre(0_0) <= +inf
   -inf <= centre(0_1) <= +inf
   -inf <= centre(1_0) <= +inf
   -inf <= centre(1_1) <= +inf
   -inf <= centre(2_0) <= +inf
   -inf <= centre(2_1) <= +inf
   0 <= offset(0_1_0) <= +inf
   0 <= offset(0_1_1) <= +inf
   0 <= offset(1_2_0) <= +inf
   0 <= offset(1_2_1) <= +inf
   0 <= leg(0_0_0) <= +inf
   0 <= leg(0_1_0) <= +inf
   0 <= leg(1_0_0) <= +inf
   0 <= leg(1_1_0) <= +inf
   0 <= leg(2_0_0) <= +inf
   0 <= leg(2_1_0) <= +inf
   0 <= leg_walked(0_1_0) <= +inf
   0 <= leg_walked(0_1_1) <= +inf
   0 <= leg_walked(1_0_0) <= +inf
   0 <= leg_walked(1_0_1) <= +inf
   0 <= leg_walked(1_2_0) <= +inf
   0 <= leg_walked(1_2_1) <= +inf
   0 <= leg_walked(2_1_0) <= +inf
   0 <= leg_walked(2_1_1) <= +inf
binary
  on_floor(0_0)
  on_floor(0_1)
  on_floor(1_0)
  on_floor(1_1)
  on_floor(2_0)
  on_floor(2_1)
  starts_at(0_0_0)
  starts_at(0_0_1)
  starts_at(0_1_0)
  starts_at(0_1_1)
  starts_at(1_0_0)
  starts_at(1_0_2)
  starts_at(1_1_0)
  starts_at(1_1_2)
  starts_at(2_0_0)
  starts_at(2_0_1)
  starts_at(2_1_0)
  starts_at(2_1_1)
\ Written by flpcompare, checksum 5e7d46b4
end
