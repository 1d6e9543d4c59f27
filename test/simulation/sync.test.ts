import { expect, test } from 'vitest'
import { expectReplays, runSeeds, upTo } from './seeds'
import { sync } from './sync/scenario'

test(
  'whatever fails, each edit is saved once and in order, no state flickers, and all agree',
  { timeout: 300_000 },
  async () => {
    const { failures, seen } = await runSeeds(sync, upTo(80))
    expect(failures).toEqual([])
    expect(seen).toEqual(
      expect.arrayContaining([
        ...['save slow', 'save throws', 'save losesAnswer', 'save appliesLate', 'save kills'],
        ...['save lost a race', 'killAll', 'reset session-lost', 'longOutage', 'user left'],
        ...['told done', 'told full', 'told reducer-failed', 'told outcome-unknown'],
        ...['shown after a reload', 'states checked'],
      ]),
    )
  },
)

test('a seed replays exactly', { timeout: 120_000 }, () => expectReplays(sync, upTo(3)))
