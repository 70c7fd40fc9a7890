"""Frames stored one by one, without a codec: images, arrays and the files of lab cameras."""

TIFF_SUFFIXES = (".tif", ".tiff", ".btf", ".tf8")
IMAGE_SUFFIXES = (*TIFF_SUFFIXES, ".png", ".jpg", ".jpeg", ".bmp")
PHOTRON_SUFFIXES = (".cihx", ".cih")
