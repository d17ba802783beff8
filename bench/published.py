"""Figures quoted from Le, Price, Cohen and Brown, "GamutMLP", CVPR 2023."""

from bench.report import table

NOTE = (
    "**Published figures, not measured here.** Le et al. (CVPR 2023) give these means over their own 200 raw photos "
    "of 6 to 24 MP, stored losslessly. The photos differ, so the figures compare only with each other."
)
METHODS = (
    ("clip", "43.22", "37.98"),
    ("soft clip", "48.17", "47.54"),
    ("Pix2pix, pre-trained", "41.24", "35.55"),
    ("Pix2pixHD, pre-trained", "36.08", "30.07"),
    ("ASAPNet, pre-trained", "25.72", "20.06"),
    ("GamutNet, pre-trained", "45.75", "41.08"),
    ("ProPhoto-Sampled", "49.78", "45.90"),
    ("small residual SIREN", "47.98", "45.66"),
    ("GamutMLP, standard fit", "53.65", "50.04"),
    ("GamutMLP, fast fit", "53.36", "49.93"),
)
ABLATIONS = (
    ("x and y only", "48.57", "46.38"),
    ("RGB only", "51.10", "46.98"),
    ("no encoding", "16.67", "16.21"),
    ("width 32", "53.65", "50.04"),
    ("width 64", "53.73", "50.33"),
)


def quoted(rows: tuple[tuple[str, str, str], ...]) -> str:
    return f"{NOTE}\n\n{table(('method', 'published PSNR', 'published PSNR og'), rows)}"
