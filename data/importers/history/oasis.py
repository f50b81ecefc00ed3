"""CAISO's OASIS reports."""

import polars as pl

from data.importers.history.files import PRICE, Report

ZONE = "America/Los_Angeles"


def rows(report: Report) -> pl.DataFrame:
    """The reports SLD_FCST (load), SLD_REN_FCST (wind and solar), and PRC_LMP, PRC_RTPD_LMP and PRC_INTVL_LMP."""
    if report.has_instants:
        raise report.refusal("needs the columns INTERVALSTARTTIME_GMT and INTERVALENDTIME_GMT.")
    # Each price report has its own name for the value, and rows for the price's parts too.
    value = report.first("mw", "prc", "value")
    if value and {"area", "run"} <= set(report.known) and (part := report.first("lmptype")):
        report.cells = report.cells.filter(pl.col(part) == "LMP")
        return report.typed("UTC", mw=pl.col(value), resource=pl.lit(PRICE))
    if "mw" not in report.columns or "run" not in report.known or not report.first("tacareaname", "renewabletype"):
        raise report.refusal("is not the OASIS report SLD_FCST or SLD_REN_FCST, nor one of LMPs. Move it elsewhere.")
    kind = report.first("renewabletype")
    resource = pl.col(kind).str.to_lowercase() if kind else pl.lit("load")
    return report.typed("UTC", mw=pl.col(report.columns["mw"]), resource=resource)
