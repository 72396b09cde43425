"""How often equally good models are called different [%].

python -m benchmarks.scoring.significance
"""

from equal_models import share_beyond_noise

DAYS = (5, 7, 10, 14, 30, 90, 365)

if __name__ == "__main__":
    print("| correlation from day to day |", " | ".join(f"{days} days" for days in DAYS), "|")
    print("|---" * (len(DAYS) + 1) + "|")
    for correlation in (0, 0.5, 0.8, 0.9):
        shares = (share_beyond_noise(days, correlation, trials=4000) for days in DAYS)
        print(f"| {correlation} |", " | ".join(f"{share:.1f}" for share in shares), "|")
