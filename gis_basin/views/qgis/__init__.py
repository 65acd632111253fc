"""QGIS styles (.qml) and projects (.qgz), written as plain XML for QGIS 3.22 and later."""
