"""The report and the QGIS project of a run."""
