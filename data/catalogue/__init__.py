"""Every case and result table, declared once."""

from data.catalogue import (
    case_ac,
    case_bids,
    case_money,
    case_network,
    case_observed,
    case_reserves,
    case_resources,
    results_ac,
    results_balancing,
    results_markets,
    results_money,
    results_prices,
    results_strategies,
)
from data.catalogue.schema import Table

_MASTER_DATA = (
    *("buses", "branches", "dc_lines", "aggregates", "contingencies", "interfaces", "interface_branches"),
    *("nomograms", "nomogram_terms", "ac_buses", "ac_branches", "voltage_controls", "reserve_regions", "local_areas"),
    *("resources", "start_costs", "ramp_rates", "forbidden_regions", "transitions", "connections", "heat_rates"),
    *("reference_costs", "regulation_resources", "reservoirs", "hydro_plants", "planning_resources"),
    *(
        "use_limits",
        "credit_accounts",
        "forward_reserve_requirements",
        "forward_reserve_offers",
        "reserve_certifications",
        "ordc_zones",
    ),
)

CASE_TABLES: dict[str, Table] = {
    table.name: table.with_dates() if table.name in _MASTER_DATA else table
    for part in (case_network, case_resources, case_bids, case_reserves, case_money, case_ac, case_observed)
    for table in part.TABLES
}
RESULT_TABLES: dict[str, Table] = {
    table.name: table
    for part in (results_markets, results_prices, results_money, results_ac, results_balancing, results_strategies)
    for table in part.TABLES
}
