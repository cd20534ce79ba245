# IEEE Std 519-1992, 13.1: a 50 MVA plant at 115 kV, half of it twelve-pulse converters.
# The supply is a pure reactance, and the linear load is left out, as in the standard.
# The 11th and 13th exceed Table 10.4 even where TDD passes.

harmonix: 1
name: IEEE 519-1992 example 13.1
frequency_hz: 60
standard: ieee519-1992

buses:
  PCC: {kv: 115}

sources:
  utility: {bus: PCC, sc_mva: 2000, x_over_r: .inf}

current_sources:
  converters: {bus: PCC, amps: 125, spectrum: twelve_pulse}

spectra:
  twelve_pulse:   # Table 13.1 to order 35, with the non-characteristic orders at a tenth
    orders:
      {5: 1.92, 7: 1.32, 11: 7.3, 13: 5.7, 17: 0.35, 19: 0.27, 23: 2.0, 25: 1.6,
       29: 0.14, 31: 0.12, 35: 1.1}

pcc:
  plant: {bus: PCC, through: converters, demand_a: 250}

scenarios:
  3500 MVA: {sources: {utility: {sc_mva: 3500}}}
  5000 MVA: {sources: {utility: {sc_mva: 5000}}}
