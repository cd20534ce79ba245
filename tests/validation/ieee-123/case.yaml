# The IEEE 123 node test feeder at its published taps.
# Data: IEEE PES Distribution System Analysis Subcommittee, radial test feeders.

harmonix: 1
name: IEEE 123 node test feeder
frequency_hz: 60

buses:
  150: {kv: 4.16}
  RG1: {kv: 4.16}
  9: {kv: 4.16}
  RG2: {kv: 4.16}
  25: {kv: 4.16}
  RG3: {kv: 4.16}
  160: {kv: 4.16}
  RG4: {kv: 4.16}
  149: {kv: 4.16}
  1: {kv: 4.16}
  2: {kv: 4.16}
  3: {kv: 4.16}
  7: {kv: 4.16}
  4: {kv: 4.16}
  5: {kv: 4.16}
  6: {kv: 4.16}
  8: {kv: 4.16}
  12: {kv: 4.16}
  13: {kv: 4.16}
  14: {kv: 4.16}
  34: {kv: 4.16}
  18: {kv: 4.16}
  11: {kv: 4.16}
  10: {kv: 4.16}
  15: {kv: 4.16}
  16: {kv: 4.16}
  17: {kv: 4.16}
  19: {kv: 4.16}
  21: {kv: 4.16}
  20: {kv: 4.16}
  22: {kv: 4.16}
  23: {kv: 4.16}
  24: {kv: 4.16}
  26: {kv: 4.16}
  28: {kv: 4.16}
  27: {kv: 4.16}
  31: {kv: 4.16}
  33: {kv: 4.16}
  29: {kv: 4.16}
  30: {kv: 4.16}
  250: {kv: 4.16}
  32: {kv: 4.16}
  35: {kv: 4.16}
  36: {kv: 4.16}
  40: {kv: 4.16}
  37: {kv: 4.16}
  38: {kv: 4.16}
  39: {kv: 4.16}
  41: {kv: 4.16}
  42: {kv: 4.16}
  43: {kv: 4.16}
  44: {kv: 4.16}
  45: {kv: 4.16}
  47: {kv: 4.16}
  46: {kv: 4.16}
  48: {kv: 4.16}
  49: {kv: 4.16}
  50: {kv: 4.16}
  51: {kv: 4.16}
  151: {kv: 4.16}
  52: {kv: 4.16}
  53: {kv: 4.16}
  54: {kv: 4.16}
  55: {kv: 4.16}
  57: {kv: 4.16}
  56: {kv: 4.16}
  58: {kv: 4.16}
  60: {kv: 4.16}
  59: {kv: 4.16}
  61: {kv: 4.16}
  62: {kv: 4.16}
  63: {kv: 4.16}
  64: {kv: 4.16}
  65: {kv: 4.16}
  66: {kv: 4.16}
  67: {kv: 4.16}
  68: {kv: 4.16}
  72: {kv: 4.16}
  97: {kv: 4.16}
  69: {kv: 4.16}
  70: {kv: 4.16}
  71: {kv: 4.16}
  73: {kv: 4.16}
  76: {kv: 4.16}
  74: {kv: 4.16}
  75: {kv: 4.16}
  77: {kv: 4.16}
  86: {kv: 4.16}
  78: {kv: 4.16}
  79: {kv: 4.16}
  80: {kv: 4.16}
  81: {kv: 4.16}
  82: {kv: 4.16}
  84: {kv: 4.16}
  83: {kv: 4.16}
  85: {kv: 4.16}
  87: {kv: 4.16}
  88: {kv: 4.16}
  89: {kv: 4.16}
  90: {kv: 4.16}
  91: {kv: 4.16}
  92: {kv: 4.16}
  93: {kv: 4.16}
  94: {kv: 4.16}
  95: {kv: 4.16}
  96: {kv: 4.16}
  98: {kv: 4.16}
  99: {kv: 4.16}
  100: {kv: 4.16}
  450: {kv: 4.16}
  197: {kv: 4.16}
  101: {kv: 4.16}
  102: {kv: 4.16}
  105: {kv: 4.16}
  103: {kv: 4.16}
  104: {kv: 4.16}
  106: {kv: 4.16}
  108: {kv: 4.16}
  107: {kv: 4.16}
  109: {kv: 4.16}
  300: {kv: 4.16}
  110: {kv: 4.16}
  111: {kv: 4.16}
  112: {kv: 4.16}
  113: {kv: 4.16}
  114: {kv: 4.16}
  135: {kv: 4.16}
  152: {kv: 4.16}
  610: {kv: 0.48}

line_types:
  1:
    r_matrix_ohm_per_mi: [[0.4576], [0.156, 0.4666], [0.1535, 0.158, 0.4615]]
    x_matrix_ohm_per_mi: [[1.078], [0.5017, 1.0482], [0.3849, 0.4236, 1.0651]]
    c_matrix_nf_per_mi: [[15.0574], [-4.8593, 15.8648], [-1.852, -3.0889, 14.3163]]
  2:
    r_matrix_ohm_per_mi: [[0.4666], [0.158, 0.4615], [0.156, 0.1535, 0.4576]]
    x_matrix_ohm_per_mi: [[1.0482], [0.4236, 1.0651], [0.5017, 0.3849, 1.078]]
    c_matrix_nf_per_mi: [[15.8648], [-3.0889, 14.3163], [-4.8593, -1.852, 15.0574]]
  3:
    r_matrix_ohm_per_mi: [[0.4615], [0.1535, 0.4576], [0.158, 0.156, 0.4666]]
    x_matrix_ohm_per_mi: [[1.0651], [0.3849, 1.078], [0.4236, 0.5017, 1.0482]]
    c_matrix_nf_per_mi: [[14.3163], [-1.852, 15.0574], [-3.0889, -4.8593, 15.8648]]
  4:
    r_matrix_ohm_per_mi: [[0.4615], [0.158, 0.4666], [0.1535, 0.156, 0.4576]]
    x_matrix_ohm_per_mi: [[1.0651], [0.4236, 1.0482], [0.3849, 0.5017, 1.078]]
    c_matrix_nf_per_mi: [[14.3163], [-3.0889, 15.8648], [-1.852, -4.8593, 15.0574]]
  5:
    r_matrix_ohm_per_mi: [[0.4666], [0.156, 0.4576], [0.158, 0.1535, 0.4615]]
    x_matrix_ohm_per_mi: [[1.0482], [0.5017, 1.078], [0.4236, 0.3849, 1.0651]]
    c_matrix_nf_per_mi: [[15.8648], [-4.8593, 15.0574], [-3.0889, -1.852, 14.3163]]
  6:
    r_matrix_ohm_per_mi: [[0.4576], [0.1535, 0.4615], [0.156, 0.158, 0.4666]]
    x_matrix_ohm_per_mi: [[1.078], [0.3849, 1.0651], [0.5017, 0.4236, 1.0482]]
    c_matrix_nf_per_mi: [[15.0574], [-1.852, 14.3163], [-4.8593, -3.0889, 15.8648]]
  7:
    phases: ac
    r_matrix_ohm_per_mi: [[0.4576], [0.1535, 0.4615]]
    x_matrix_ohm_per_mi: [[1.078], [0.3849, 1.0651]]
    c_matrix_nf_per_mi: [[13.569], [-2.7982, 13.7149]]
  8:
    phases: ab
    r_matrix_ohm_per_mi: [[0.4576], [0.1535, 0.4615]]
    x_matrix_ohm_per_mi: [[1.078], [0.3849, 1.0651]]
    c_matrix_nf_per_mi: [[13.569], [-2.7982, 13.7149]]
  9:
    phases: a
    r_matrix_ohm_per_mi: [[1.3292]]
    x_matrix_ohm_per_mi: [[1.3475]]
    c_matrix_nf_per_mi: [[11.9878]]
  10:
    phases: b
    r_matrix_ohm_per_mi: [[1.3292]]
    x_matrix_ohm_per_mi: [[1.3475]]
    c_matrix_nf_per_mi: [[11.9878]]
  11:
    phases: c
    r_matrix_ohm_per_mi: [[1.3292]]
    x_matrix_ohm_per_mi: [[1.3475]]
    c_matrix_nf_per_mi: [[11.9878]]
  12:
    r_matrix_ohm_per_mi: [[1.5209], [0.5198, 1.5329], [0.4924, 0.5198, 1.5209]]
    x_matrix_ohm_per_mi: [[0.7521], [0.2775, 0.7162], [0.2157, 0.2775, 0.7521]]
    c_matrix_nf_per_mi: [[178.3177], [0, 178.3177], [0, 0, 178.3177]]

sources:
  substation: {bus: 150, ideal: true}

regulators:
  RG1: {from: 150, to: RG1, taps: 7}
  RG2: {from: 9, to: RG2, phases: a, taps: -1}
  RG3: {from: 25, to: RG3, phases: ac, taps: [0, -1]}
  RG4: {from: 160, to: RG4, taps: [8, 1, 5]}

transformers:
  XFM1: {from: 61, to: 610, kva: 150, r_pct: 1.27, x_pct: 2.72, vector_group: Dd0}

lines:
  "149-1": {from: 149, to: 1, length_ft: 400, type: 1}
  "1-2": {from: 1, to: 2, length_ft: 175, type: 10}
  "1-3": {from: 1, to: 3, length_ft: 250, type: 11}
  "1-7": {from: 1, to: 7, length_ft: 300, type: 1}
  "3-4": {from: 3, to: 4, length_ft: 200, type: 11}
  "3-5": {from: 3, to: 5, length_ft: 325, type: 11}
  "5-6": {from: 5, to: 6, length_ft: 250, type: 11}
  "7-8": {from: 7, to: 8, length_ft: 200, type: 1}
  "8-12": {from: 8, to: 12, length_ft: 225, type: 10}
  "8-9": {from: 8, to: 9, length_ft: 225, type: 9}
  "8-13": {from: 8, to: 13, length_ft: 300, type: 1}
  RG2-14: {from: RG2, to: 14, length_ft: 425, type: 9}
  "13-34": {from: 13, to: 34, length_ft: 150, type: 11}
  "13-18": {from: 13, to: 18, length_ft: 825, type: 2}
  "14-11": {from: 14, to: 11, length_ft: 250, type: 9}
  "14-10": {from: 14, to: 10, length_ft: 250, type: 9}
  "15-16": {from: 15, to: 16, length_ft: 375, type: 11}
  "15-17": {from: 15, to: 17, length_ft: 350, type: 11}
  "18-19": {from: 18, to: 19, length_ft: 250, type: 9}
  "18-21": {from: 18, to: 21, length_ft: 300, type: 2}
  "19-20": {from: 19, to: 20, length_ft: 325, type: 9}
  "21-22": {from: 21, to: 22, length_ft: 525, type: 10}
  "21-23": {from: 21, to: 23, length_ft: 250, type: 2}
  "23-24": {from: 23, to: 24, length_ft: 550, type: 11}
  "23-25": {from: 23, to: 25, length_ft: 275, type: 2}
  RG3-26: {from: RG3, to: 26, length_ft: 350, type: 7}
  "25-28": {from: 25, to: 28, length_ft: 200, type: 2}
  "26-27": {from: 26, to: 27, length_ft: 275, type: 7}
  "26-31": {from: 26, to: 31, length_ft: 225, type: 11}
  "27-33": {from: 27, to: 33, length_ft: 500, type: 9}
  "28-29": {from: 28, to: 29, length_ft: 300, type: 2}
  "29-30": {from: 29, to: 30, length_ft: 350, type: 2}
  "30-250": {from: 30, to: 250, length_ft: 200, type: 2}
  "31-32": {from: 31, to: 32, length_ft: 300, type: 11}
  "34-15": {from: 34, to: 15, length_ft: 100, type: 11}
  "35-36": {from: 35, to: 36, length_ft: 650, type: 8}
  "35-40": {from: 35, to: 40, length_ft: 250, type: 1}
  "36-37": {from: 36, to: 37, length_ft: 300, type: 9}
  "36-38": {from: 36, to: 38, length_ft: 250, type: 10}
  "38-39": {from: 38, to: 39, length_ft: 325, type: 10}
  "40-41": {from: 40, to: 41, length_ft: 325, type: 11}
  "40-42": {from: 40, to: 42, length_ft: 250, type: 1}
  "42-43": {from: 42, to: 43, length_ft: 500, type: 10}
  "42-44": {from: 42, to: 44, length_ft: 200, type: 1}
  "44-45": {from: 44, to: 45, length_ft: 200, type: 9}
  "44-47": {from: 44, to: 47, length_ft: 250, type: 1}
  "45-46": {from: 45, to: 46, length_ft: 300, type: 9}
  "47-48": {from: 47, to: 48, length_ft: 150, type: 4}
  "47-49": {from: 47, to: 49, length_ft: 250, type: 4}
  "49-50": {from: 49, to: 50, length_ft: 250, type: 4}
  "50-51": {from: 50, to: 51, length_ft: 250, type: 4}
  "51-151": {from: 51, to: 151, length_ft: 500, type: 4}
  "52-53": {from: 52, to: 53, length_ft: 200, type: 1}
  "53-54": {from: 53, to: 54, length_ft: 125, type: 1}
  "54-55": {from: 54, to: 55, length_ft: 275, type: 1}
  "54-57": {from: 54, to: 57, length_ft: 350, type: 3}
  "55-56": {from: 55, to: 56, length_ft: 275, type: 1}
  "57-58": {from: 57, to: 58, length_ft: 250, type: 10}
  "57-60": {from: 57, to: 60, length_ft: 750, type: 3}
  "58-59": {from: 58, to: 59, length_ft: 250, type: 10}
  "60-61": {from: 60, to: 61, length_ft: 550, type: 5}
  "60-62": {from: 60, to: 62, length_ft: 250, type: 12}
  "62-63": {from: 62, to: 63, length_ft: 175, type: 12}
  "63-64": {from: 63, to: 64, length_ft: 350, type: 12}
  "64-65": {from: 64, to: 65, length_ft: 425, type: 12}
  "65-66": {from: 65, to: 66, length_ft: 325, type: 12}
  "67-68": {from: 67, to: 68, length_ft: 200, type: 9}
  "67-72": {from: 67, to: 72, length_ft: 275, type: 3}
  "67-97": {from: 67, to: 97, length_ft: 250, type: 3}
  "68-69": {from: 68, to: 69, length_ft: 275, type: 9}
  "69-70": {from: 69, to: 70, length_ft: 325, type: 9}
  "70-71": {from: 70, to: 71, length_ft: 275, type: 9}
  "72-73": {from: 72, to: 73, length_ft: 275, type: 11}
  "72-76": {from: 72, to: 76, length_ft: 200, type: 3}
  "73-74": {from: 73, to: 74, length_ft: 350, type: 11}
  "74-75": {from: 74, to: 75, length_ft: 400, type: 11}
  "76-77": {from: 76, to: 77, length_ft: 400, type: 6}
  "76-86": {from: 76, to: 86, length_ft: 700, type: 3}
  "77-78": {from: 77, to: 78, length_ft: 100, type: 6}
  "78-79": {from: 78, to: 79, length_ft: 225, type: 6}
  "78-80": {from: 78, to: 80, length_ft: 475, type: 6}
  "80-81": {from: 80, to: 81, length_ft: 475, type: 6}
  "81-82": {from: 81, to: 82, length_ft: 250, type: 6}
  "81-84": {from: 81, to: 84, length_ft: 675, type: 11}
  "82-83": {from: 82, to: 83, length_ft: 250, type: 6}
  "84-85": {from: 84, to: 85, length_ft: 475, type: 11}
  "86-87": {from: 86, to: 87, length_ft: 450, type: 6}
  "87-88": {from: 87, to: 88, length_ft: 175, type: 9}
  "87-89": {from: 87, to: 89, length_ft: 275, type: 6}
  "89-90": {from: 89, to: 90, length_ft: 225, type: 10}
  "89-91": {from: 89, to: 91, length_ft: 225, type: 6}
  "91-92": {from: 91, to: 92, length_ft: 300, type: 11}
  "91-93": {from: 91, to: 93, length_ft: 225, type: 6}
  "93-94": {from: 93, to: 94, length_ft: 275, type: 9}
  "93-95": {from: 93, to: 95, length_ft: 300, type: 6}
  "95-96": {from: 95, to: 96, length_ft: 200, type: 10}
  "97-98": {from: 97, to: 98, length_ft: 275, type: 3}
  "98-99": {from: 98, to: 99, length_ft: 550, type: 3}
  "99-100": {from: 99, to: 100, length_ft: 300, type: 3}
  "100-450": {from: 100, to: 450, length_ft: 800, type: 3}
  "197-101": {from: 197, to: 101, length_ft: 250, type: 3}
  "101-102": {from: 101, to: 102, length_ft: 225, type: 11}
  "101-105": {from: 101, to: 105, length_ft: 275, type: 3}
  "102-103": {from: 102, to: 103, length_ft: 325, type: 11}
  "103-104": {from: 103, to: 104, length_ft: 700, type: 11}
  "105-106": {from: 105, to: 106, length_ft: 225, type: 10}
  "105-108": {from: 105, to: 108, length_ft: 325, type: 3}
  "106-107": {from: 106, to: 107, length_ft: 575, type: 10}
  "108-109": {from: 108, to: 109, length_ft: 450, type: 9}
  "108-300": {from: 108, to: 300, length_ft: 1000, type: 3}
  "109-110": {from: 109, to: 110, length_ft: 300, type: 9}
  "110-111": {from: 110, to: 111, length_ft: 575, type: 9}
  "110-112": {from: 110, to: 112, length_ft: 125, type: 9}
  "112-113": {from: 112, to: 113, length_ft: 525, type: 9}
  "113-114": {from: 113, to: 114, length_ft: 325, type: 9}
  "135-35": {from: 135, to: 35, length_ft: 375, type: 4}
  "152-52": {from: 152, to: 52, length_ft: 400, type: 1}
  RG4-67: {from: RG4, to: 67, length_ft: 350, type: 6}

switches:
  RG1-149: {from: RG1, to: 149}
  "13-152": {from: 13, to: 152}
  "18-135": {from: 18, to: 135}
  "60-160": {from: 60, to: 160}
  "97-197": {from: 97, to: 197}

loads:
  "1a": {bus: 1, phases: a, kw: 40, kvar: 20}
  "2b": {bus: 2, phases: b, kw: 20, kvar: 10}
  "4c": {bus: 4, phases: c, kw: 40, kvar: 20}
  "5c": {bus: 5, phases: c, kw: 20, kvar: 10, model: constant_current}
  "6c": {bus: 6, phases: c, kw: 40, kvar: 20, model: constant_impedance}
  "7a": {bus: 7, phases: a, kw: 20, kvar: 10}
  "9a": {bus: 9, phases: a, kw: 40, kvar: 20}
  "10a": {bus: 10, phases: a, kw: 20, kvar: 10, model: constant_current}
  "11a": {bus: 11, phases: a, kw: 40, kvar: 20, model: constant_impedance}
  "12b": {bus: 12, phases: b, kw: 20, kvar: 10}
  "16c": {bus: 16, phases: c, kw: 40, kvar: 20}
  "17c": {bus: 17, phases: c, kw: 20, kvar: 10}
  "19a": {bus: 19, phases: a, kw: 40, kvar: 20}
  "20a": {bus: 20, phases: a, kw: 40, kvar: 20, model: constant_current}
  "22b": {bus: 22, phases: b, kw: 40, kvar: 20, model: constant_impedance}
  "24c": {bus: 24, phases: c, kw: 40, kvar: 20}
  "28a": {bus: 28, phases: a, kw: 40, kvar: 20, model: constant_current}
  "29a": {bus: 29, phases: a, kw: 40, kvar: 20, model: constant_impedance}
  "30c": {bus: 30, phases: c, kw: 40, kvar: 20}
  "31c": {bus: 31, phases: c, kw: 20, kvar: 10}
  "32c": {bus: 32, phases: c, kw: 20, kvar: 10}
  "33a": {bus: 33, phases: a, kw: 40, kvar: 20, model: constant_current}
  "34c": {bus: 34, phases: c, kw: 40, kvar: 20, model: constant_impedance}
  "35a": {bus: 35, phases: ab, connection: delta, kw: 40, kvar: 20}
  "37a": {bus: 37, phases: a, kw: 40, kvar: 20, model: constant_impedance}
  "38b": {bus: 38, phases: b, kw: 20, kvar: 10, model: constant_current}
  "39b": {bus: 39, phases: b, kw: 20, kvar: 10}
  "41c": {bus: 41, phases: c, kw: 20, kvar: 10}
  "42a": {bus: 42, phases: a, kw: 20, kvar: 10}
  "43b": {bus: 43, phases: b, kw: 40, kvar: 20, model: constant_impedance}
  "45a": {bus: 45, phases: a, kw: 20, kvar: 10, model: constant_current}
  "46a": {bus: 46, phases: a, kw: 20, kvar: 10}
  47: {bus: 47, kw: 105, kvar: 75, model: constant_current}
  48: {bus: 48, kw: 210, kvar: 150, model: constant_impedance}
  "49a": {bus: 49, phases: a, kw: 35, kvar: 25}
  "49b": {bus: 49, phases: b, kw: 70, kvar: 50}
  "49c": {bus: 49, phases: c, kw: 35, kvar: 20}
  "50c": {bus: 50, phases: c, kw: 40, kvar: 20}
  "51a": {bus: 51, phases: a, kw: 20, kvar: 10}
  "52a": {bus: 52, phases: a, kw: 40, kvar: 20}
  "53a": {bus: 53, phases: a, kw: 40, kvar: 20}
  "55a": {bus: 55, phases: a, kw: 20, kvar: 10, model: constant_impedance}
  "56b": {bus: 56, phases: b, kw: 20, kvar: 10}
  "58b": {bus: 58, phases: b, kw: 20, kvar: 10, model: constant_current}
  "59b": {bus: 59, phases: b, kw: 20, kvar: 10}
  "60a": {bus: 60, phases: a, kw: 20, kvar: 10}
  "62c": {bus: 62, phases: c, kw: 40, kvar: 20, model: constant_impedance}
  "63a": {bus: 63, phases: a, kw: 40, kvar: 20}
  "64b": {bus: 64, phases: b, kw: 75, kvar: 35, model: constant_current}
  "65a": {bus: 65, phases: ab, connection: delta, kw: 35, kvar: 25, model: constant_impedance}
  "65b": {bus: 65, phases: bc, connection: delta, kw: 35, kvar: 25, model: constant_impedance}
  "65c": {bus: 65, phases: ca, connection: delta, kw: 70, kvar: 50, model: constant_impedance}
  "66c": {bus: 66, phases: c, kw: 75, kvar: 35}
  "68a": {bus: 68, phases: a, kw: 20, kvar: 10}
  "69a": {bus: 69, phases: a, kw: 40, kvar: 20}
  "70a": {bus: 70, phases: a, kw: 20, kvar: 10}
  "71a": {bus: 71, phases: a, kw: 40, kvar: 20}
  "73c": {bus: 73, phases: c, kw: 40, kvar: 20}
  "74c": {bus: 74, phases: c, kw: 40, kvar: 20, model: constant_impedance}
  "75c": {bus: 75, phases: c, kw: 40, kvar: 20}
  "76a": {bus: 76, phases: ab, connection: delta, kw: 105, kvar: 80, model: constant_current}
  "76b": {bus: 76, phases: bc, connection: delta, kw: 70, kvar: 50, model: constant_current}
  "76c": {bus: 76, phases: ca, connection: delta, kw: 70, kvar: 50, model: constant_current}
  "77b": {bus: 77, phases: b, kw: 40, kvar: 20}
  "79a": {bus: 79, phases: a, kw: 40, kvar: 20, model: constant_impedance}
  "80b": {bus: 80, phases: b, kw: 40, kvar: 20}
  "82a": {bus: 82, phases: a, kw: 40, kvar: 20}
  "83c": {bus: 83, phases: c, kw: 20, kvar: 10}
  "84c": {bus: 84, phases: c, kw: 20, kvar: 10}
  "85c": {bus: 85, phases: c, kw: 40, kvar: 20}
  "86b": {bus: 86, phases: b, kw: 20, kvar: 10}
  "87b": {bus: 87, phases: b, kw: 40, kvar: 20}
  "88a": {bus: 88, phases: a, kw: 40, kvar: 20}
  "90b": {bus: 90, phases: b, kw: 40, kvar: 20, model: constant_current}
  "92c": {bus: 92, phases: c, kw: 40, kvar: 20}
  "94a": {bus: 94, phases: a, kw: 40, kvar: 20}
  "95b": {bus: 95, phases: b, kw: 20, kvar: 10}
  "96b": {bus: 96, phases: b, kw: 20, kvar: 10}
  "98a": {bus: 98, phases: a, kw: 40, kvar: 20}
  "99b": {bus: 99, phases: b, kw: 40, kvar: 20}
  "100c": {bus: 100, phases: c, kw: 40, kvar: 20, model: constant_impedance}
  "102c": {bus: 102, phases: c, kw: 20, kvar: 10}
  "103c": {bus: 103, phases: c, kw: 40, kvar: 20}
  "104c": {bus: 104, phases: c, kw: 40, kvar: 20}
  "106b": {bus: 106, phases: b, kw: 40, kvar: 20}
  "107b": {bus: 107, phases: b, kw: 40, kvar: 20}
  "109a": {bus: 109, phases: a, kw: 40, kvar: 20}
  "111a": {bus: 111, phases: a, kw: 20, kvar: 10}
  "112a": {bus: 112, phases: a, kw: 20, kvar: 10, model: constant_current}
  "113a": {bus: 113, phases: a, kw: 40, kvar: 20, model: constant_impedance}
  "114a": {bus: 114, phases: a, kw: 20, kvar: 10}

capacitors:
  c83: {bus: 83, connection: wye, kvar: 600}
  c88a: {bus: 88, phases: a, connection: wye, kvar: 50}
  c90b: {bus: 90, phases: b, connection: wye, kvar: 50}
  c92c: {bus: 92, phases: c, connection: wye, kvar: 50}
