"""The Analysis page, where a trial's data are entered or imported, analysed and recorded."""
