// @vitest-environment happy-dom
import { useSynced } from 'rtk-reflex/react'
import { expect, test } from 'vitest'
import { hydrate, mount, renderOnServer, setUpPage } from '../react/setup'
import { added, connect, join, serveList, set } from './setup'

setUpPage()

function List({ app, id = 'a', onRender = (_view) => {} }) {
  const view = useSynced(app.synced, id)
  onRender(view)
  return `${view.status} ${view.pending} ${view.data?.items ?? ''};`
}

test('it keeps a document open while mounted, with one opening under StrictMode', async () => {
  let openings = 0
  const app = connect(await serveList({ canRead: () => ++openings > 0 }))
  await app.until('open')
  const views = []
  const one = <List key={1} app={app} onRender={(view) => views.push(view)} />
  const page = mount(app, [one, <List key={2} app={app} />])
  await page.shows('live 0 ;live 0 ;')
  page.rerender([one])
  expect(await views[0].edit(added('x'))).toEqual({})
  await page.shows('live 0 x;')
  expect([views[0].status, openings]).toEqual(['loading', 1])
  expect(views.at(-1).edit).toBe(views[1].edit)
  page.unmount()
  await app.reaches('idle')
})

test("a new key never shows the last one's data, and no key opens nothing", async () => {
  const node = await serveList()
  await node.lists.edit('a', added('x'))
  const app = connect(node)
  const page = mount(app, <List app={app} />)
  await page.shows('live 0 x;')
  const shown = []
  page.rerender(<List app={app} id="b" onRender={({ data }) => shown.push(data?.items[0])} />)
  await page.shows('live 0 ;')
  expect(shown).not.toContain('x')
  page.rerender(<List app={app} id={null} />)
  await page.shows('idle 0 ;')
  await expect.poll(() => app.store.getState().list).toEqual({})
})

test('with select, it renders only when that part changes, or a field that it reads', async () => {
  const app = await join(await serveList())
  let renders = 0
  function Upper() {
    const { data } = useSynced(app.synced, 'a', ({ items }) => items.map((n) => n.toUpperCase()))
    renders++
    return `${data}`
  }
  const Status = () => useSynced(app.synced, 'a', () => 0).status
  const page = mount(app, [<Upper key={1} />, <Status key={2} />])
  await app.edit(added('x'))
  await page.shows('Xlive')
  const before = renders
  await app.edit(set({ other: 1 }))
  await app.offline()
  await page.shows('Xstale')
  expect(renders).toBe(before)
})

test('a server renders it loading, and hydration matches', async () => {
  const app = await join(await serveList())
  const html = renderOnServer(app, <List app={app} />)
  expect(html).toBe('loading 0 ;')
  const page = hydrate(app, html, <List app={app} />)
  await page.shows('live 0 ;')
  expect(page.mismatches).toEqual([])
})
