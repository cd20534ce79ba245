title: Imported pandapower networks (CIGRE MV, Oberrhein, IEEE 118, and its simple example)
kind: pandapower
reference: pandapower load flow
networks: [create_cigre_network_mv, mv_oberrhein, case118, example_simple]
tolerance: {pu: 1.0e-5}
