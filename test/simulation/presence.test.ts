import { expect, test } from 'vitest'
import { presence } from './presence/scenario'
import { expectReplays, runSeeds, upTo } from './seeds'

test(
  'whatever fails, every list comes true, and a short drop shows no flicker',
  { timeout: 300_000 },
  async () => {
    const { failures, seen } = await runSeeds(presence, upTo(60))
    expect(failures).toEqual([])
    expect(seen).toEqual(
      expect.arrayContaining(['lists checked', 'crash', 'wipe', 'loseNotices', 'sleep', 'recheck']),
    )
  },
)

test('a seed replays exactly', { timeout: 120_000 }, () => expectReplays(presence, upTo(3)))
