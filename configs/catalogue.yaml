# The technologies of a scenario that lists none, in upgrade order. Every figure is illustrative.
# Money is in euros, effort in crew-days, OpEx a year, and trench, duct, poles and fibre are priced by the metre.
# `rates` gives Mb/s by line length in metres. docs/reference/technologies.md explains each key.
technologies:
  - name: adsl  # ADSL2+ from the central office
    topology: copper
    node_cost: 11000
    line_cost: 30
    trench_cost: 27
    duct_cost: 9
    pole_cost: 11
    fibre_cost: 0.30
    node_effort: 4
    line_effort: 0.01
    trench_effort: 0.017
    duct_effort: 0.003
    pole_effort: 0.005
    node_opex: 600
    line_opex: 22
    life_years: 10
    rates: {600: 24, 1500: 21, 2100: 16, 3000: 8, 4500: 3}

  - name: vdsl  # vectored VDSL2 from street cabinets
    topology: cabinet
    design: {share: 0.85, within_m: 600}
    ports: 384
    node_cost: 15000
    line_cost: 120
    trench_cost: 27
    duct_cost: 9
    pole_cost: 11
    fibre_cost: 0.30
    node_effort: 6
    line_effort: 0.02
    trench_effort: 0.017
    duct_effort: 0.003
    pole_effort: 0.005
    node_opex: 600
    line_opex: 20
    life_years: 10
    rates: {600: 100, 1000: 50, 1500: 25, 2100: 16, 3000: 8, 4500: 3}

  - name: vplus  # VDSL2 profile 35b from more, smaller cabinets
    topology: cabinet
    design: {share: 0.85, within_m: 350}
    ports: 192
    node_cost: 15000
    line_cost: 160
    trench_cost: 27
    duct_cost: 9
    pole_cost: 11
    fibre_cost: 0.30
    node_effort: 6
    line_effort: 0.02
    trench_effort: 0.017
    duct_effort: 0.003
    pole_effort: 0.005
    node_opex: 600
    line_opex: 20
    life_years: 10
    rates: {300: 250, 500: 120, 600: 100, 1000: 50, 1500: 25}

  - name: gfast  # G.fast from small nodes in the street or the building
    topology: hybrid
    design: {share: 0.85, within_m: 160}
    ports: 48
    node_cost: 7200
    line_cost: 220
    trench_cost: 27
    duct_cost: 9
    pole_cost: 11
    fibre_cost: 0.30
    node_effort: 2
    line_effort: 0.04
    trench_effort: 0.017
    duct_effort: 0.003
    pole_effort: 0.005
    node_opex: 200
    line_opex: 17
    life_years: 10
    rates: {100: 500, 200: 200, 250: 150}

  - name: ftth  # GPON to the home; a node is a line card with its splitters
    topology: fibre
    ports: 256
    node_cost: 3500
    line_cost: 350
    terminal_cost: 150
    drop_cost: 200
    trench_cost: 27
    duct_cost: 9
    pole_cost: 11
    fibre_cost: 0.30
    node_effort: 3
    line_effort: 0.25
    trench_effort: 0.017
    duct_effort: 0.003
    pole_effort: 0.005
    node_opex: 150
    line_opex: 8
    life_years: 10
    rates: {20000: 1000}
