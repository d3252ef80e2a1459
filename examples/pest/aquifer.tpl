ptf ~
transmissivity, east  ~ t_east     ~
transmissivity, north ~ t_north    ~
storativity           ~ storage    ~
inflow                ~ pumping    ~
