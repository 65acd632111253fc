"""Pictures of results: figures, the HTML report, and QGIS styles and projects."""
