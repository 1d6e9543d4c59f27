import { expect, test } from 'vitest'
import { delivery } from './delivery/scenario'
import { expectReplays, runSeeds, upTo } from './seeds'

test(
  'whatever fails, each action arrives once and for its own user, or the app is told',
  { timeout: 300_000 },
  async () => {
    const { failures, seen } = await runSeeds(delivery, upTo(200))
    expect(failures).toEqual([])
    expect(seen).toEqual(
      expect.arrayContaining([
        ...['run again', 'user left', 'send hangs', 'canJoin unavailable', 'told outcome-unknown'],
        ...['reset session-lost', 'reset trimmed', 'told rejected', 'told done', 'heard'],
      ]),
    )
  },
)

test('a seed replays exactly', { timeout: 120_000 }, () => expectReplays(delivery, upTo(5)))
