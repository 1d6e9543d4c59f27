import { testReaction } from 'rtk-reflex/testing'
import { expect, test } from 'vitest'
import { settle, setup } from '../reactions/setup'

test('work starts and is cancelled by a condition, per item and per entry', () => {
  const { start, set, log, track } = setup({ url: null, rooms: [], peers: {} })
  start([
    { when: (state) => state.url, effect: track },
    { forEach: (state) => state.rooms, effect: track },
    { forEach: (state) => state.peers, effect: track },
  ])
  set({ url: 'u', rooms: ['r'], peers: { p: {} } })
  set({ url: null, rooms: [], peers: {} })
  expect(log).toEqual(['+u', '+r', '+p', '-u', '-r', '-p'])
})

test('a key keeps the work going, and a callback hears the change', () => {
  const { start, set, log, track } = setup({ players: [{ src: 'a', volume: 1 }] })
  start({
    forEach: (state) => state.players,
    key: (player) => player.src,
    effect: track,
    onChange: (player, previous) => log.push([previous.volume, player.volume]),
  })
  set({ players: [{ src: 'a', volume: 2 }] })
  expect(log).toEqual(['+a', [1, 2]])
})

test('a step hands its cleanup over to the next, and a branch is cancelled with them', async () => {
  const { start, set, log } = setup({ url: 'u' })
  start({
    when: (state) => state.url,
    async effect(_, api) {
      api.fork(({ signal, pause }) => {
        signal.addEventListener('abort', () => log.push('branch cancelled'))
        return pause(new Promise(() => {}))
      })
      let undo = () => log.push('connecting cancelled')
      api.onCleanup(() => undo())
      await api.condition((_, state) => state.connected)
      undo = () => log.push('disconnected')
    },
  })
  await settle()
  set({ url: 'v' })
  await settle()
  set({ connected: true })
  await settle()
  set({ url: null })
  expect(log).toEqual([
    'connecting cancelled',
    'branch cancelled',
    'disconnected',
    'branch cancelled',
  ])
})

test('a mock shows what would start and stop', () => {
  const { feed } = testReaction({
    forEach: (rooms: string[]) => rooms,
    effect: () => expect.fail(),
  })
  feed(['a'])
  expect(feed(['b'])).toMatchObject([
    { type: 'cleanup', key: 'a' },
    { type: 'start', key: 'b' },
  ])
})
