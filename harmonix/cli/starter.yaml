# A harmonix case. Replace these figures with your own, then run:
#   harmonix scan case.yaml      where does it resonate?
#   harmonix check case.yaml     does it meet the limits?
#   harmonix design-filter case.yaml --write filtered.yaml
# Every section maps a name to its fields. Units are in the keys.

harmonix: 1               # format version
name: My plant
frequency_hz: 60          # 50 or 60
standard: ieee519-2022    # or ieee519-2014, ieee519-1992

buses:                    # nominal voltage, line to line
  Service: {kv: 12.47}
  Main: {kv: 0.48}

sources:                  # ask the utility for the short-circuit level (sc_mva or sc_ka)
  utility: {bus: Service, sc_mva: 150, x_over_r: 8}

transformers:             # from the nameplate; the vector group names the `from` side first
  T1: {from: Service, to: Main, kva: 1500, z_pct: 5.75, x_over_r: 6, vector_group: Dyn1}

loads:                    # a load with a spectrum draws harmonics
  motors: {bus: Main, kw: 750, pf: 0.85}
  drives: {bus: Main, kw: 200, pf: 0.96, spectrum: drive}

capacitors:
  PFC: {bus: Main, kvar: 250, in_service: false}   # put it in service, and scan again

spectra:
  drive:                  # order: percent of the fundamental, or [percent, degrees]
    orders: {5: 32, 7: 11, 11: 7, 13: 3.5, 17: 3, 19: 2}

pcc:                      # where the limits apply; demand_a is the maximum demand current there
  meter: {bus: Service, through: T1, demand_a: 55}

scenarios:                # each is laid over the case, which itself runs as "base"
  weekend:
    loads: {motors: {kw: 150}}
