/**
 * Each is a module in this folder, which exports:
 *
 * - `sizes`: its parameters at the `base` size, the `large` one, and a `tiny` one for the tests.
 * - `clients` and, where there is a network, `servers`: a function for each contender, which sets it
 *   up in a process of its own and returns its methods.
 * - `sample`, optionally: takes one measurement through those methods. Default: the client's `sample`.
 *   It returns costs, and a `result` that must be the same for all contenders.
 * - `lines`: the comparisons to print.
 */
export const scenarios = [
  'reactions',
  'for-each',
  'listeners',
  'coalesced-feed',
  'plain-feed',
  'broadcast',
  'sync',
  'sync-crowd',
  'sync-local',
  'sync-offline',
  'presence',
  'presence-crowd',
  'request',
  'connect',
  'idle-clients',
  'compression',
  'waiting-runs',
  'full-queue',
]
