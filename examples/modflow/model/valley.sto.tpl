BEGIN griddata
  ICONVERT  LAYERED
    CONSTANT  1
    CONSTANT  0
  SS
    CONSTANT  1e-5
  SY
    CONSTANT  {{specific_yield}}
END griddata

BEGIN period 1
  STEADY-STATE
END period

BEGIN period 2
  TRANSIENT
END period
