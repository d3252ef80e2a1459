BEGIN options
  LENGTH_CONVERSION  1
  TIME_CONVERSION    86400
  OBS6  FILEIN  stream.obs
END options

BEGIN dimensions
  NREACHES  10
END dimensions

# reach, cell, length, width, slope, bed's top, thickness and conductivity, Manning's n, links
BEGIN packagedata
   1  1 5  1  200  3  0.001  50.0  1  {{streambed}}  0.035  1  1  0
   2  1 5  2  200  3  0.001  49.8  1  {{streambed}}  0.035  2  1  0
   3  1 5  3  200  3  0.001  49.6  1  {{streambed}}  0.035  2  1  0
   4  1 5  4  200  3  0.001  49.4  1  {{streambed}}  0.035  2  1  0
   5  1 5  5  200  3  0.001  49.2  1  {{streambed}}  0.035  2  1  0
   6  1 5  6  200  3  0.001  49.0  1  {{streambed}}  0.035  2  1  0
   7  1 5  7  200  3  0.001  48.8  1  {{streambed}}  0.035  2  1  0
   8  1 5  8  200  3  0.001  48.6  1  {{streambed}}  0.035  2  1  0
   9  1 5  9  200  3  0.001  48.4  1  {{streambed}}  0.035  2  1  0
  10  1 5 10  200  3  0.001  48.2  1  {{streambed}}  0.035  1  1  0
END packagedata

BEGIN connectiondata
  1  -2
  2  1  -3
  3  2  -4
  4  3  -5
  5  4  -6
  6  5  -7
  7  6  -8
  8  7  -9
  9  8  -10
  10  9
END connectiondata
