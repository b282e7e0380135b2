# Technologies that a scenario can list by name. Every figure is illustrative, in the units of catalogue.yaml.
technologies:
  - name: cable  # DOCSIS 3.1 on coax; a node is a fibre node with its amplifiers
    topology: cable
    ports: 500
    node_cost: 25000
    line_cost: 300
    terminal_cost: 100
    drop_cost: 200
    trench_cost: 27
    duct_cost: 9
    pole_cost: 11
    fibre_cost: 0.30
    node_effort: 8
    line_effort: 0.25
    trench_effort: 0.017
    duct_effort: 0.003
    pole_effort: 0.005
    node_opex: 1500
    line_opex: 18
    life_years: 10
    rates: {20000: 1000}

  - name: fwa  # fixed wireless; a node is a radio on an existing mast, and a line an outdoor antenna
    topology: wireless
    design: {share: 0.95, within_m: 5000}
    ports: 200
    node_cost: 25000
    line_cost: 500
    node_effort: 6
    line_effort: 0.25
    node_opex: 2500
    line_opex: 40
    life_years: 8
    rates: {2000: 200, 5000: 100, 10000: 30}

  - name: satellite  # low orbit; a line is a dish, and its OpEx the capacity that is bought for it
    topology: wireless
    line_cost: 600
    line_effort: 0.25
    line_opex: 400
    life_years: 5
    rates: {10000000: 100}
