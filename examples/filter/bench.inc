* The signal source, and the impedance at both ends of the filter.
.param impedance=600
Vsource source 0 dc 0 ac 1
Rsource source in {impedance}
