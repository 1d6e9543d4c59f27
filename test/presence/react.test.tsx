// @vitest-environment happy-dom
import { useEffect, useLayoutEffect } from 'react'
import { usePresence } from 'rtk-reflex/react'
import { expect, test } from 'vitest'
import { hydrate, mount, renderOnServer, setUpPage } from '../react/setup'
import { until } from '../server/setup'
import { allSee, gather, ROOM, servedRoom, visitor, wiretap } from './setup'

setUpPage()

function Room({ app, room = ROOM, initial = { cursor: null } as object, results = [] }) {
  const result = usePresence<object, { id: string }, 'presence'>(app.presence, room, { ...initial })
  results.push(result)
  return `${result.status} ${result.count} ${result.others.map(({ user }) => user.id).join()};`
}

test('under StrictMode a component enters once, updates, and leaves when it unmounts', async () => {
  const { url } = await servedRoom()
  const [bob] = await gather({ bob: url })
  const tap = wiretap()
  const ann = visitor(url, 'ann', tap.options)
  await ann.until('open')
  const results = []
  const view = mount(ann, <Room app={ann} results={results} />)
  await view.shows('live 2 bob;')
  await expect.poll(() => bob.dataOf('ann')).toEqual({ cursor: null })
  expect(tap.presence('up', 'set')).toHaveLength(1)
  expect(tap.presence('up', 'leave')).toEqual([])

  const { update, users } = results.at(-1)
  update({ cursor: [1, 2] })
  await until(() => bob.dataOf('ann').cursor && results.at(-1).members.some((m) => m.data.cursor))
  expect(results.at(-1).update).toBe(update)
  expect(results.at(-1).users).toBe(users)
  view.unmount()
  await allSee([bob], 'bob')
  expect(bob.lists).toEqual(['bob', 'ann,bob', 'bob'])
})

test('components share one member, which stays until the last has gone', async () => {
  const { url } = await servedRoom()
  const [bob] = await gather({ bob: url })
  const ann = visitor(url, 'ann')
  const first = mount(ann, <Room app={ann} />)
  await first.shows('live 2 bob;')
  ann.update({ cursor: 7 })
  const second = mount(ann, <Room app={ann} initial={{ cursor: null, isTyping: false }} />)
  await expect.poll(() => bob.dataOf('ann')).toEqual({ cursor: 7, isTyping: false })
  first.unmount()
  ann.update({ cursor: 8 })
  await expect.poll(() => bob.dataOf('ann').cursor).toBe(8)
  second.unmount()
  await allSee([bob], 'bob')
})

test('a component follows its room, and is idle without one', async () => {
  const { url } = await servedRoom()
  const [bob] = await gather({ bob: url })
  const ann = visitor(url, 'ann')
  const view = mount(ann, <Room app={ann} />)
  await view.shows('live 2 bob;')
  view.rerender(<Room app={ann} room="other" />)
  await view.shows('live 1 ;')
  await allSee([bob], 'bob')
  view.rerender(<Room app={ann} room={null} />)
  await view.shows('idle 0 ;')
  await expect.poll(() => ann.store.getState()['presence']).toEqual({})
})

test("an update from a child's effect, before the room is entered, is not lost", async () => {
  const { url } = await servedRoom()
  const [bob] = await gather({ bob: url })
  const ann = visitor(url, 'ann')
  const ran = new Set()
  function Child({ update }) {
    // Once each, or StrictMode's second run would make up for a loss.
    useLayoutEffect(() => void (ran.has(1) || (ran.add(1), update({ width: 1 }))), [update])
    useEffect(() => void (ran.has(2) || (ran.add(2), update({ tab: 2 }))), [update])
    return null
  }
  function Parent() {
    return <Child update={usePresence(ann.presence, ROOM, { tab: 0, cursor: null }).update} />
  }
  mount(ann, <Parent />)
  await expect.poll(() => bob.dataOf('ann')).toEqual({ width: 1, tab: 2, cursor: null })
})

test('a server render is idle, and hydrates in a browser that has a list already', async () => {
  const { url } = await servedRoom()
  const [ann] = await gather({ ann: url, bob: url })
  const html = renderOnServer(ann, <Room app={ann} />)
  expect(html).toBe('idle 0 ;')
  const page = hydrate(ann, html, <Room app={ann} />)
  await page.shows('live 2 bob;')
  expect(page.mismatches).toEqual([])
})
