from capital_engine.pricing.pricers.black import Black


class DefaultSwap(Black):
    name = "default_swap"
