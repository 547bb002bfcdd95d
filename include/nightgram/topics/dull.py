"""The words that say nothing about a topic: function words, numbers, dates, titles and words of reporting."""

from collections.abc import Sequence

import numpy as np

from nightgram.core.arrays import Floats, Mask

LISTS = {
    "en": """about above according actually after again against ago all almost also although always among and another
        any anyone anything april are around asked august away back because been before being between billion both
        but called came can cannot cent come could day days december did does doing done down during each eight
        eighteen eighty either eleven else even ever every everyone everything february feel few fifteen fifth fifty
        first five for forty four fourteen fourth friday from get gets getting going gone good got had half has have
        having her here hers herself him himself his how however hundred into its itself january july june just
        kind know last less let like little lot made make many march may maybe might million miss missus mister miz
        monday month months more most mrs much must myself never next nine nineteen ninety none nor not nothing
        november now october off often okay once one only other others our ours out over own people per percent
        perhaps point quite rather really said same saturday say saying says second see september seven seventeen
        seventy several shall she should since six sixteen sixty some someone something still such sunday take ten
        than that the their theirs them themselves then there these they thing things think third thirteen thirty
        this those though thought thousand three through thursday time today told too tuesday twelve twenty two under
        until upon very via want was way wednesday week weeks well went were what when where whether which while who
        whom whose why will with within without would yeah year years yes yesterday yet you your yours yourself zero""",
    "de": """aber acht alle allem allen aller alles als also andere anderen auch auf aus bei beim bereits bin bis bist
        damit dann das dass dem den denn der deren des dich die dies diese diesem diesen dieser dieses dir doch dort
        drei durch ein eine einem einen einer eines eins etwa etwas euch frau fünf für ganz gegen gibt habe haben hat
        hatte herr heute hier ich ihm ihn ihnen ihr ihre ihrem ihren ihrer immer ins ist jahr jahre jahren jetzt kann
        kein keine komma können laut man mehr mein meine mich milliarden millionen mir mit muss nach neun nicht nichts
        noch nun nur oder ohne prozent sagt sagte schon sechs sehr sei sein seine seinem seinen seiner seit sich sie
        sieben sind soll sondern sowie und uns unser unsere unter viel viele vier vom von vor war waren was weil wenn
        wer werden wie wieder will wir wird wurde wurden zehn zum zur zwei zwischen über""",
    "cs": """aby ale ani ano asi bez bude budou bych byl byla byli bylo byly být celá což další deset devět dnes dva
        dvacet dvě jak jako jeden jedna jeho jejich její jen jenž jeho jestli ještě již jsem jsme jsou jste kde kdo
        kdy když která které kterou který kteří let mají mezi miliard milionů mně mohou mít může nad naše nebo nejsou
        není než nic nyní nám nás něco osm pak pan paní pod podle pokud pouze pro procent proti proto protože pět
        před přes při roce roku sedm set své svůj tady tak takže také tam tedy ten tento tisíc tisíce toho tom tomu
        tyto této tím tři uvedl uvedla velmi více vám vás však všechny čtyři řekl řekla šest""",
    "hi": """अगर अपना अपनी अपने अब अभी आप इन इस इसके इसमें इसे उन उनकी उनके उन्हें उन्होंने उस उसके उसे एक
        ऐसा और कई कर करते करना करने कहते कहा का कि किया किसी की कुछ के को कोई क्या क्यों गई गए गया चार
        जब जा जाता जो तक तरह तीन तो था थी थे दिया दो नहीं ने पर पहले पाँच फिर बहुत बात बाद भी मुझे मेरे
        मैं मैंने में यह या ये रहा रही रहे लिए लेकिन वह वे वो सकता साथ साल से सौ हज़ार हम हमें ही हुआ
        हुई हुए हूँ हूं है हैं हो होता होने""",
    "zh": """一 七 万 三 上 下 不 与 两 个 为 之 九 也 了 二 于 五 亿 从 他 以 们 但 你 八 六 其 再 到 十 千 及
        吗 吧 呢 和 四 在 她 它 对 将 就 已 年 很 我 把 日 是 更 最 月 有 来 点 百 的 着 等 而 被 要 说 这
        那 都 零""",
}


def are_dull(words: Sequence[str], idf: Floats) -> Mask:
    """Returns a mask of the words that are in their language's list, or are contractions or possessives.

    The language is the one whose list has the commonest of these words.
    """
    folded = np.array([word.lower() for word in words], object)
    masks = (
        np.fromiter(map(set(each.split()).__contains__, folded), np.bool_, len(words))
        for each in LISTS.values()
    )
    listed = max(masks, key=lambda mask: np.exp(-idf[mask]).sum())
    return listed | np.fromiter(("'" in word for word in folded), np.bool_, len(words))
