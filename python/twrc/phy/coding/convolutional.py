"""The tail-biting convolutional code of rate 1/2 and constraint length 7."""

import numpy as np

from twrc.phy.coding import gr_fec
from twrc.phy.coding.definition import Code, Layout

_POLYNOMIALS = [109, 79]  # 171 and 133 in octal
_CERTAIN = 20.0
_SOFT_LEVEL = 40  # where a codeword's mean |LLR| lands in the Viterbi decoder's bytes


class _Codec:
    def __init__(self, layout: Layout) -> None:
        fec, shape = gr_fec.library(), (layout.data, 7, 2, _POLYNOMIALS, 0)
        self._encoder = fec.cc_encoder_make(*shape, fec.CC_TAILBITING)
        self._decoder = fec.cc_decoder.make(*shape, -1, fec.CC_TAILBITING)

    def encode(self, bits: np.ndarray) -> np.ndarray:
        return gr_fec.work(self._encoder, bits)

    def decode(self, llrs: np.ndarray) -> np.ndarray:
        # Bytes are coarse: without a cap, huge LLRs would hide sure ones.
        words = gr_fec.levelled(np.clip(llrs, -_CERTAIN, _CERTAIN))
        soft = np.clip(128 + _SOFT_LEVEL * words, 0, 255).astype(np.uint8)
        return gr_fec.work(self._decoder, soft)


CODE = Code("conv", "convolutional code", gr_fec.half_rate_words, _Codec)
