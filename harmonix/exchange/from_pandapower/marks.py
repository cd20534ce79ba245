"""What the importer does with each of pandapower's tables, columns and load-flow options.

The importer enforces this: its readers see only what is marked as used.
"""

from collections.abc import Mapping
from typing import Any


class Marks:
    """The columns of one table, or the options.

    ``irrelevant`` ones change neither a load flow nor an impedance. The other two kinds map to the
    value at which they do nothing. At any other, ``refused`` refuses the element, and ``reported``
    imports it with a note that the value was not applied.
    """

    def __init__(
        self,
        used: str,
        irrelevant: str = "",
        reported: Mapping[str, Any] | None = None,
        refused: Mapping[str, Any] | None = None,
    ) -> None:
        self.used, self.irrelevant = frozenset(used.split()), frozenset(irrelevant.split())
        self.reported, self.refused = dict(reported or {}), dict(refused or {})
        self.names = self.used.union(self.irrelevant, self.reported, self.refused)


# Limits for optimal power flow.
_DISPATCH = "controllable min_p_mw max_p_mw min_q_mvar max_q_mvar"
# The curve applies only with reactive_capability_curve, and a tap table only with its flag.
_CURVE = "id_q_capability_characteristic curve_style"
_TAP = "tap_side tap_pos tap_neutral tap_step_percent tap_step_degree tap_changer_type"
_TRANSFORMER_EXTRAS = "tap_min tap_max id_characteristic_table max_loading_percent"
_TAP_TABLES = {"tap_dependency_table": False, "tap_dependent_impedance": False}
_BY_PHASE = "name in_service bus scaling type p_a_mw p_b_mw p_c_mw q_a_mvar q_b_mvar q_c_mvar"
_RATING_BY_PHASE = "sn_mva sn_a_mva sn_b_mva sn_c_mva"
_WARD = "name in_service bus ps_mw qs_mvar pz_mw qz_mvar"

COLUMNS = {
    "bus": Marks(
        used="name in_service vn_kv",
        irrelevant="type zone geo coords min_vm_pu max_vm_pu",
    ),
    "ext_grid": Marks(
        used="name in_service bus vm_pu va_degree s_sc_max_mva rx_max x0x_max r0x0_max "
        "s_sc_min_mva rx_min x0x_min r0x0_min",
        irrelevant=f"{_DISPATCH} slack_weight",
    ),
    "gen": Marks(
        used="name in_service bus p_mw scaling vm_pu slack sn_mva vn_kv xdss_pu rdss_ohm "
        "min_p_mw max_p_mw min_q_mvar max_q_mvar reactive_capability_curve",
        # The last three enter only the correction factors of IEC 60909.
        irrelevant=f"type controllable min_vm_pu max_vm_pu slack_weight {_CURVE} "
        "cos_phi pg_percent power_station_trafo",
    ),
    "line": Marks(
        used="name in_service from_bus to_bus length_km parallel r_ohm_per_km x_ohm_per_km "
        "c_nf_per_km g_us_per_km r0_ohm_per_km x0_ohm_per_km c0_nf_per_km max_i_ka df "
        "alpha temperature_degree_celsius",
        # From tdpf on, they serve the option of that name, which is refused.
        irrelevant="std_type type geo max_loading_percent endtemp_degree "
        "tdpf wind_speed_m_per_s wind_angle_degree conductor_outer_diameter_m "
        "air_temperature_degree_celsius reference_temperature_degree_celsius "
        "solar_radiation_w_per_sq_m solar_absorptivity emissivity r_theta_kelvin_per_mw "
        "mc_joule_per_m_k",
        reported={"g0_us_per_km": 0},
    ),
    "trafo": Marks(
        used="name in_service std_type hv_bus lv_bus sn_mva parallel vn_hv_kv vn_lv_kv vk_percent "
        "vkr_percent pfe_kw i0_percent vector_group shift_degree vk0_percent vkr0_percent "
        f"mag0_percent mag0_rx si0_hv_partial rn_ohm xn_ohm {_TAP} {_TAP.replace('tap', 'tap2')}",
        irrelevant=f"{_TRANSFORMER_EXTRAS} tap2_min tap2_max oltc pt_percent power_station_unit "
        "vk_percent_characteristic vkr_percent_characteristic",
        reported={"df": 1, "leakage_resistance_ratio_hv": 0.5, "leakage_reactance_ratio_hv": 0.5},
        refused=_TAP_TABLES | {"tap_phase_shifter": False, "tap2_phase_shifter": False},
    ),
    "trafo3w": Marks(
        used="name in_service std_type hv_bus mv_bus lv_bus sn_hv_mva sn_mv_mva sn_lv_mva "
        "vn_hv_kv vn_mv_kv vn_lv_kv vk_hv_percent vk_mv_percent vk_lv_percent "
        "vkr_hv_percent vkr_mv_percent vkr_lv_percent vk0_hv_percent vk0_mv_percent vk0_lv_percent "
        "vkr0_hv_percent vkr0_mv_percent vkr0_lv_percent pfe_kw i0_percent vector_group "
        f"shift_mv_degree shift_lv_degree tap_at_star_point {_TAP}",
        irrelevant=_TRANSFORMER_EXTRAS,
        reported={"loss_side": "star"},
        refused=_TAP_TABLES | {"tap_phase_shifter": False},
    ),
    "switch": Marks(used="name bus element et closed z_ohm", irrelevant="type in_ka"),
    "impedance": Marks(
        used="name in_service from_bus to_bus sn_mva rft_pu xft_pu rtf_pu xtf_pu "
        "rft0_pu xft0_pu rtf0_pu xtf0_pu gf_pu bf_pu gt_pu bt_pu",
        reported=dict.fromkeys(("gf0_pu", "bf0_pu", "gt0_pu", "bt0_pu"), 0),
    ),
    "load": Marks(
        used="name in_service bus p_mw q_mvar scaling type "
        "const_z_p_percent const_i_p_percent const_z_q_percent const_i_q_percent",
        irrelevant=f"sn_mva zone {_DISPATCH}",
        # Only an old file has these, and converting it renames them.
        refused={"const_z_percent": 0, "const_i_percent": 0},
    ),
    "storage": Marks(
        used="name in_service bus p_mw q_mvar scaling",
        irrelevant=f"type sn_mva soc_percent min_e_mwh max_e_mwh {_DISPATCH}",
    ),
    "ward": Marks(used=_WARD),
    "xward": Marks(used=f"{_WARD} r_ohm x_ohm vm_pu", irrelevant="slack_weight"),
    "motor": Marks(
        used="name in_service bus pn_mech_mw loading_percent scaling cos_phi efficiency_percent "
        "cos_phi_n efficiency_n_percent lrc_pu rx vn_kv"
    ),
    "sgen": Marks(
        used="name in_service bus p_mw q_mvar scaling type sn_mva generator_type current_source "
        "lrc_pu rx kappa max_ik_ka min_p_mw max_p_mw min_q_mvar max_q_mvar "
        "reactive_capability_curve",
        irrelevant=f"controllable k {_CURVE}",
    ),
    "asymmetric_load": Marks(used=_BY_PHASE, irrelevant=_RATING_BY_PHASE),
    "asymmetric_sgen": Marks(
        used=_BY_PHASE, irrelevant=_RATING_BY_PHASE, reported={"current_source": True}
    ),
    "shunt": Marks(
        used="name in_service bus p_mw q_mvar vn_kv step",
        irrelevant="max_step id_characteristic_table",
        refused={"step_dependency_table": False},
    ),
}

# The used columns that hold text. All others hold numbers or flags.
TEXT_COLUMNS = frozenset(
    {
        "name", "type", "std_type", "et", "vector_group", "generator_type",
        "tap_side", "tap_changer_type", "tap2_side", "tap2_changer_type",
    }
)  # fmt: skip

REFUSED_TABLES = frozenset(
    {
        "dcline", "svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc",
        "line_dc", "load_dc", "source_dc",
    }
)  # fmt: skip

REPORTED_TABLES = {
    "controller": "controllers are not run: taps and set points are as they were saved"
}

# A characteristic acts only through a controller or a refused column.
IRRELEVANT_TABLES = frozenset(
    {
        "bus_dc", "measurement", "poly_cost", "pwl_cost", "polynomial_cost",
        "piecewise_linear_cost", "group", "bus_geodata", "line_geodata", "bus_dc_geodata",
        "line_dc_geodata", "output_writer", "protection", "characteristic",
        "trafo_characteristic_table", "trafo_characteristic_spline", "shunt_characteristic_table",
        "shunt_characteristic_spline", "q_capability_curve_table", "q_capability_characteristic",
    }
)  # fmt: skip

OPTIONS = Marks(
    used="enforce_q_lims enforce_p_lims voltage_depend_loads consider_line_temperature "
    "switch_rx_ratio",
    irrelevant="algorithm init init_vm_pu init_va_degree init_results max_iteration tolerance_mva "
    "trafo_loading check_connectivity mode copy_constraints_to_ppc recycle numba lightsim2grid "
    "v_debug only_v_results use_umfpack permc_spec tdpf_delay_s tdpf_update_r_theta",
    reported={
        "ac": True,
        "calculate_voltage_angles": True,
        "delta": 0,
        "delta_q": 0,
        "neglect_open_switch_branches": False,
        "run_control": False,
        "trafo_model": "t",
        "trafo3w_losses": "star",
    },
    refused={"distributed_slack": False, "tdpf": False},
)


def is_irrelevant(table: str) -> bool:
    """Results and pandapower's working data are irrelevant too."""
    return table in IRRELEVANT_TABLES or table.startswith(("res_", "_"))
