BEGIN griddata
  ICELLTYPE  LAYERED
    CONSTANT  1
    CONSTANT  0
  K
    CONSTANT  {{conductivity}}
  K33
    CONSTANT  {{conductivity / anisotropy}}
END griddata
