"""The Sphinx extension that turns the notebooks into the site. No notebook imports it.

``extension`` sets up the rest, and ``builds`` keeps one build apart from another. ``notebooks``
decides which to run. ``execution`` runs them side by side, in ``kernels`` of their own, unless
``reuse`` holds a run with the same code and ``dependencies``. What they leave goes into
``summaries`` and ``publishing``. The pages gain ``citations``, ``downloads`` and the ``folds`` of
side studies. ``sharing`` adds the code and the citation that ``cff`` reads, and ``hosting`` what
a host needs. ``claim_links`` lead from the number of a claim to its card, and ``search`` lists the
passages. ``cover`` draws the cover. ``pdf`` prints the pages that ``pdf_volume`` binds, and
``pdf_link`` links the site to the result.
"""

from .extension import setup

__all__ = ["setup"]
