"""Each command's place and first sentence, so that listing them imports none."""

COMMANDS = {
    "demo": ("demo.demo", "Put a simulated interrogator through the real services."),
    "check": (
        "check.check",
        "Say what each stretch of the cable will be able to tell, and what the monitor will need.",
    ),
    "run": (
        "monitor.run",
        "Monitor an interrogator, or the folder that it writes to, until stopped.",
    ),
    "replay": ("monitor.replay", "Put files through the monitor at full speed."),
    "reprocess": ("monitor.reprocess", "Replay an archive in parallel, on Dask."),
    "service": ("monitor.service", "Run one service alone, for systemd or on another host."),
    "status": ("status.status", "Say how the services are doing, and what the store holds."),
    "dashboard": (
        "dashboard.dashboard",
        "Serve the dashboard over a store, whether or not a monitor is writing to it.",
    ),
    "export": ("export.export", "Write a table, waveforms, stations or noise gathers."),
    "report": (
        "report.report",
        "Write one self-contained HTML file with figures, on an event or the whole site.",
    ),
    "invert": (
        "invert.invert",
        "Invert dispersion picks for Vs with depth, Vs30 and the site class.",
    ),
    "grafana": (
        "grafana.grafana",
        "Give Grafana the datasource, the dashboards and the alert rules.",
    ),
    "inspect": ("files.inspect", "Say how a file will be read."),
    "simulate": ("files.simulate", "Write a simulated record, with its known answers."),
    "init": ("files.init", "Write a configuration file with every setting explained."),
    "compile": (
        "compiling.compile_kernels",
        "Compile every kernel now, so that the first start need not.",
    ),
    "reference": (
        "review.reference",
        "Freeze the reference events, let them change again, or forget them and learn anew.",
    ),
    "undo": ("review.undo", "Take back an action of a review."),
    "import": (
        "history.import_cutouts",
        "Import event cut-outs, and measure them all against the weakest.",
    ),
    "catalogue": (
        "history.catalogue",
        "Tie a catalogue to the stored events, and list the earthquakes that the cable missed.",
    ),
    "reanalyse": ("history.reanalyse", "Analyse the stored events again."),
    "backup": ("backup.backup", "Copy a store, with its configuration, and check the copy."),
    "test-alert": ("operate.test_alert", "Send a test alert to everyone who would get a real one."),
    "key": ("operate.key", "Make a key for links between hosts, and print its public half."),
    "event": ("review.event", "Confirm, reject, add, merge or annotate an event."),
    "alert": ("review.alert", "Acknowledge or resolve an alert."),
}
