"""The PhysioNet databases that ecgrtl knows by name."""

DATABASES = {
    "mitdb": "MIT-BIH Arrhythmia Database (Moody and Mark)",
    "cdb": "MIT-BIH ECG Compression Test Database",
    "nstdb": "MIT-BIH Noise Stress Test Database (Moody, Muldrow and Mark)",
    "nsrdb": "MIT-BIH Normal Sinus Rhythm Database",
    "qtdb": "QT Database (Laguna, Mark, Goldberger and Moody)",
}
