from alertbot import AccountSettings, Many, Pair, Secret


class RipioSettings(AccountSettings):
    api_key: Secret
    api_secret: Secret
    pairs: Many[Pair] | None = None
