"""The short published tables of the benchmark."""

from typing import Any


def numbers(text: str) -> list[float]:
    return [float(word) if "." in word else int(word) for word in text.split()]


# Explosions in British coal mines in each year from (Jarrett 1979).
DISASTERS = numbers("""
    4 5 4 1 0 4 3 4 0 6 3 3 4 0 2 6 3 3 5 4 5 3 1 4 4 1 5 5 3 4 2 5 2 2 3 4 2 1
    3 2 2 1 1 1 1 3 0 0 1 0 1 1 0 0 3 1 0 3 2 2 0 1 1 1 0 1 0 1 0 0 0 2 1
    0 0 0 1 1 0 2 3 3 1 1 2 1 1 1 1 2 3 3 0 0 0 1 4 0 0 0 1 0 0 0 0 0 1 0
    0 1 0 1
""")

# The weights of 30 rats at five ages (Gelfand, Hills, Racine-Poon and Smith 1990).
WEIGHTS = numbers("""
    151 199 246 283 320   145 199 249 293 354   147 214 263 312 328   155 200 237 272 297
    135 188 230 280 323   159 210 252 298 331   141 189 231 275 305   159 201 248 297 338
    177 236 285 350 376   134 182 220 260 296   160 208 261 313 352   143 188 220 273 314
    154 200 244 289 325   171 221 270 326 358   163 216 242 281 312   160 207 248 288 324
    142 187 234 280 316   156 203 243 283 317   157 212 259 307 336   152 203 246 286 321
    154 205 253 298 334   139 190 225 267 302   146 191 229 272 302   157 211 250 285 323
    132 185 237 286 331   160 207 257 303 345   169 216 261 295 333   157 205 248 289 316
    137 180 219 258 291   153 200 244 286 324
""")

PUBLISHED: dict[str, dict[str, Any]] = {
    "coal": {"n": len(DISASTERS), "y": DISASTERS},
    # Gaver and O'Muircheartaigh (1987).
    "pumps": {
        "n": 10,
        "t": numbers("94.3 15.7 62.9 126 5.24 31.4 1.05 1.05 2.1 10.5"),
        "x": numbers("5 1 5 14 3 19 1 1 4 22"),
    },
    "rats": {
        "n_rats": 30,
        "n_times": 5,
        "x": [8, 15, 22, 29, 36],
        "xbar": 22,
        "y": [WEIGHTS[first : first + 5] for first in range(0, 150, 5)],
    },
    # Crowder (1978).
    "seeds": {
        "n_plates": 21,
        "n": numbers("39 62 81 51 39 6 74 72 51 79 13 16 30 28 45 4 12 41 30 51 7"),
        "r": numbers("10 23 23 26 17 5 53 55 32 46 10 8 10 8 23 0 3 22 15 32 3"),
        "x1": [0] * 11 + [1] * 10,
        "x2": [0] * 5 + [1] * 6 + [0] * 5 + [1] * 5,
    },
    # Rubin (1981).
    "eight_schools": {
        "n": 8,
        "y": numbers("28 8 -3 7 -1 1 18 12"),
        "sigma": numbers("15 10 16 11 9 11 10 18"),
    },
}
