\ The pairwise model of "tiny".
\ Floors and slots count from 0. Cells in a slot: 1.
\ Department 0 is "A".
\ Department 1 is "B".
\ Department 2 is "C".
\* Source Pyomo model name=flpcompare *\

min 
cost:
+7.5 both_at(0_1_0_0_0_2)
+7.5 both_at(0_1_0_0_1_0)
+7.5 both_at(0_1_1_1_0_2)
+7.5 both_at(0_1_1_1_1_0)
+3.0 both_at(1_2_0_0_0_1)
+3.0 both_at(1_2_0_0_2_0)
+3.0 both_at(1_2_1_1_0_1)
+3.0 both_at(1_2_1_1_2_0)
+5.0 apart_at(0_1_0_0)
+10.0 apart_at(0_1_0_1)
+5.0 apart_at(0_1_1_0)
+10.0 apart_at(0_1_1_1)
+2.5 apart_at(1_0_0_0)
+12.5 apart_at(1_0_0_2)
+2.5 apart_at(1_0_1_0)
+12.5 apart_at(1_0_1_2)
+1 apart_at(1_2_0_0)
+5.0 apart_at(1_2_0_2)
+1 apart_at(1_2_1_0)
+5.0 apart_at(1_2_1_2)
+2.0 apart_at(2_1_0_0)
+4.0 apart_at(2_1_0_1)
+2.0 apart_at(2_1_1_0)
+4.0 apart_at(2_1_1_1)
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

c_e_placement_margins(0_1_0_0)_:
+1 both_at(0_1_0_0_0_2)
+1 apart_at(0_1_0_0)
-1 starts_at(0_0_0)
= 0

c_e_placement_margins(0_1_0_1)_:
+1 both_at(0_1_0_0_1_0)
+1 apart_at(0_1_0_1)
-1 starts_at(0_0_1)
= 0

c_e_placement_margins(0_1_1_0)_:
+1 both_at(0_1_1_1_0_2)
+1 apart_at(0_1_1_0)
-1 starts_at(0_1_0)
= 0

c_e_placement_margins(0_1_1_1)_:
+1 both_at(0_1_1_1_1_0)
+1 apart_at(0_1_1_1)
-1 starts_at(0_1_1)
= 0

c_e_placement_margins(1_0_0_0)_:
+1 both_at(0_1_0_0_1_0)
+1 apart_at(1_0_0_0)
-1 starts_at(1_0_0)
= 0

c_e_placement_margins(1_0_0_2)_:
+1 both_at(0_1_0_0_0_2)
+1 apart_at(1_0_0_2)
-1 starts_at(1_0_2)
= 0

c_e_placement_margins(1_0_1_0)_:
+1 both_at(0_1_1_1_1_0)
+1 apart_at(1_0_1_0)
-1 starts_at(1_1_0)
= 0

c_e_placement_margins(1_0_1_2)_:
+1 both_at(0_1_1_1_0_2)
+1 apart_at(1_0_1_2)
-1 starts_at(1_1_2)
= 0

c_e_placement_margins(1_2_0_0)_:
+1 both_at(1_2_0_0_0_1)
+1 apart_at(1_2_0_0)
-1 starts_at(1_0_0)
= 0

c_e_placement_margins(1_2_0_2)_:
+1 both_at(1_2_0_0_2_0)
+1 apart_at(1_2_0_2)
-1 starts_at(1_0_2)
= 0

c_e_placement_margins(1_2_1_0)_:
+1 both_at(1_2_1_1_0_1)
+1 apart_at(1_2_1_0)
-1 starts_at(1_1_0)
= 0

c_e_placement_margins(1_2_1_2)_:
+1 both_at(1_2_1_1_2_0)
+1 apart_at(1_2_1_2)
-1 starts_at(1_1_2)
= 0

c_e_placement_margins(2_1_0_0)_:
+1 both_at(1_2_0_0_2_0)
+1 apart_at(2_1_0_0)
-1 starts_at(2_0_0)
= 0

c_e_placement_margins(2_1_0_1)_:
+1 both_at(1_2_0_0_0_1)
+1 apart_at(2_1_0_1)
-1 starts_at(2_0_1)
= 0

c_e_placement_margins(2_1_1_0)_:
+1 both_at(1_2_1_1_2_0)
+1 apart_at(2_1_1_0)
-1 starts_at(2_1_0)
= 0

c_e_placement_margins(2_1_1_1)_:
+1 both_at(1_2_1_1_0_1)
+1 apart_at(2_1_1_1)
-1 starts_at(2_1_1)
= 0

c_e_floor_pair_totals(0_1_0_0)_:
+1 both_at(0_1_0_0_0_2)
+1 both_at(0_1_0_0_1_0)
-1 floor_pair(0_1_0_0)
= 0

c_e_floor_pair_totals(0_1_1_1)_:
+1 both_at(0_1_1_1_0_2)
+1 both_at(0_1_1_1_1_0)
-1 floor_pair(0_1_1_1)
= 0

c_e_floor_pair_totals(1_2_0_0)_:
+1 both_at(1_2_0_0_0_1)
+1 both_at(1_2_0_0_2_0)
-1 floor_pair(1_2_0_0)
= 0

c_e_floor_pair_totals(1_2_1_1)_:
+1 both_at(1_2_1_1_0_1)
+1 both_at(1_2_1_1_2_0)
-1 floor_pair(1_2_1_1)
= 0

bounds
   0 <= both_at(0_1_0_0_0_2) <= +inf
   0 <= both_at(0_1_0_0_1_0) <= +inf
   0 <= both_at(0_1_1_1_0_2) <= +inf
   0 <= both_at(0_1_1_1_1_0) <= +inf
   0 <= both_at(1_2_0_0_0_1) <= +inf
   0 <= both_at(1_2_0_0_2_0) <= +inf
   0 <= both_at(1_2_1_1_0_1) <= +inf
   0 <= both_at(1_2_1_1_2_0) <= +inf
   0 <= apart_at(0_1_0_0) <= +inf
   0 <= apart_at(0_1_0_1) <= +inf
   0 <= apart_at(0_1_1_0) <= +inf
   0 <= apart_at(0_1_1_1) <= +inf
   0 <= apart_at(1_0_0_0) <= +inf
   0 <= apart_at(1_0_0_2) <= +inf
   0 <= apart_at(1_0_1_0) <= +inf
   0 <= apart_at(1_0_1_2) <= +inf
   0 <= apart_at(1_2_0_0) <= +inf
   0 <= apart_at(1_2_0_2) <= +inf
   0 <= apart_at(1_2_1_0) <= +inf
   0 <= apart_at(1_2_1_2) <= +inf
   0 <= apart_at(2_1_0_0) <= +inf
   0 <= apart_at(2_1_0_1) <= +inf
   0 <= apart_at(2_1_1_0) <= +inf
   0 <= apart_at(2_1_1_1) <= +inf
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
\ Written by flpcompare, checksum 9055b328
end
