"""How work is run.

``chunks`` shares fixed, seeded pieces of work among threads or a Dask ``cluster``, with ``blas``
held to one thread. It shows its ``progress``, and ``interrupts`` makes Ctrl-C safe. It can keep
their results as ``checkpoints``, under ``keys``, if a chapter's ``settings`` ask for that and
``purity`` has no objection. ``resources`` knows the memory and the cores, within the limits of
``containers``. ``scales`` chooses the sizes, and ``compiled`` is the one way in which numba is
called.
"""
