// @vitest-environment happy-dom
import { fireEvent } from '@testing-library/react'
import { useEffect } from 'react'
import { createMemoryRouter, Navigate, RouterProvider } from 'react-router'
import {
  RequireAuth,
  RequireGuest,
  useAuth,
  useRequest,
  useRoom,
  useSocket,
} from 'rtk-reflex/react'
import { expect, test, vi } from 'vitest'
import { ann, bob, credentials, startForeignServer, startOwnServer } from '../auth/servers'
import { called, createApp, createStorage, openApp, storageOf } from '../auth/setup'
import { hydrate, mount, renderOnServer, setUpPage } from './setup'

setUpPage()

/** Opens a site at `path`. `rendered` gets each page that was ever rendered. */
function visit(app, path) {
  const { auth, socket } = app
  const rendered = new Set()
  const Page = ({ name }) => (rendered.add(name), name)
  function LoginForm() {
    const { login, error } = useAuth(auth)
    return (
      <>
        <Page name="login form" />
        <input />
        <button onClick={() => login(credentials(ann))} />
        {error && `: ${error.message}`}
      </>
    )
  }
  function Inbox() {
    const { logout } = useAuth(auth)
    return (
      <button onClick={logout}>
        <Page name="inbox" />
      </button>
    )
  }
  const guard = { auth, pending: <Page name="pending" /> }
  const router = createMemoryRouter(
    [
      {
        path: '/login',
        element: (
          <RequireGuest {...guard} fallback={<Navigate to="/inbox" replace />}>
            <LoginForm />
          </RequireGuest>
        ),
      },
      {
        path: '/inbox',
        element: (
          <RequireAuth {...guard} fallback={<Navigate to="/login" replace />}>
            <Inbox />
          </RequireAuth>
        ),
      },
      {
        path: '/admin',
        element: (
          <RequireAuth {...guard} roles={['admin']} fallback={<Page name="forbidden" />}>
            <Page name="admin" />
          </RequireAuth>
        ),
      },
    ],
    { initialEntries: [path] },
  )
  function Site() {
    useSocket(socket)
    return <RouterProvider router={router} />
  }
  const view = mount(app, <Site />)
  return {
    ...view,
    pages: () => [...rendered],
    path: () => router.state.location.pathname,
    click: () => fireEvent.click(view.getByRole('button')),
  }
}

async function returning(user, path) {
  const server = await startForeignServer()
  const app = createApp(server, { storage: user ? storageOf(server, user) : createStorage() })
  return { server, app, site: visit(app, path) }
}

test('a reload on a protected page shows pending, then the page, and never the login form', async () => {
  const { site } = await returning(ann, '/inbox')
  await site.shows('inbox')
  expect(site.pages()).toEqual(['pending', 'inbox'])
})

test('a reload with no network stays pending until the server has answered', async () => {
  const { server, app, site } = await returning(ann, '/inbox')
  await app.goOffline()
  await site.shows('pending')
  server.setOnline(true)
  await site.shows('inbox')
  expect(site.pages()).toEqual(['pending', 'inbox'])
})

test('a reload with a refused token leads to the login form, with the reason', async () => {
  const { server, site } = await returning(ann, '/inbox')
  server.accounts.tokens.clear()
  await site.shows('login form: The login has expired')
  expect(site.pages()).not.toContain('inbox')
})

test('a guest is sent to the login form, on after logging in, and back after logging out', async () => {
  const { site } = await returning(null, '/inbox')
  await site.shows('login form')
  site.click()
  await site.shows('inbox')
  expect(site.path()).toBe('/inbox')
  site.click()
  await site.shows('login form')
  expect(site.path()).toBe('/login')
})

test('the form stays mounted through a wrong password', async () => {
  const { server, site } = await returning(null, '/login')
  await site.shows('login form')
  const input = site.getByRole('textbox')
  server.accounts.users.clear()
  site.click()
  await site.shows('login form: Wrong name or password')
  expect(input.isConnected).toBe(true)
})

test('a guest page sends a returning user on, without showing itself', async () => {
  const { site } = await returning(ann, '/login')
  await site.shows('inbox')
  expect(site.pages()).toEqual(['pending', 'inbox'])
})

test('a wrong role gets the fallback, until the role changes', async () => {
  const { app, site } = await returning(bob, '/admin')
  await site.shows('forbidden')
  expect(site.pages()).toEqual(['pending', 'forbidden'])
  app.dispatch(app.auth.updateUser({ role: 'admin' }))
  await site.shows('admin')
})

test('a dropped link leaves the page mounted', async () => {
  const { server, app, site } = await returning(ann, '/inbox')
  await site.shows('inbox')
  const button = site.getByRole('button')
  await app.goOffline()
  server.setOnline(true)
  await app.until('open')
  expect(button.isConnected).toBe(true)
  expect(site.pages()).toEqual(['pending', 'inbox'])
})

test.each([
  [{ role: 'admin' }, 'admin', 'in'],
  [{ roles: ['member', 'editor'] }, ['admin', 'editor'], 'in'],
  [{ role: 'administrator' }, 'admin', 'out'],
  [{ role: 'admin' }, [], 'out'],
  [{}, [undefined], 'out'],
  [{}, undefined, 'in'],
])('a user %j with roles=%j is %s', async (user, roles, shown) => {
  const server = await startForeignServer()
  server.accounts.users.set('ann', user)
  const app = await openApp(server, { storage: storageOf(server, ann) })
  const guard = (
    <RequireAuth auth={app.auth} roles={roles} fallback="out">
      in
    </RequireAuth>
  )
  await mount(app, guard).shows(shown)
})

test("a protected page's room is not joined for the guest who follows the user", async () => {
  const server = await startOwnServer('reliable')
  const app = await openApp(server, { storage: storageOf(server, ann) })
  const Admins = () => useRoom(app.socket, 'admins')
  mount(
    app,
    <RequireAuth auth={app.auth}>
      <Admins />
    </RequireAuth>,
  )
  await called(server, 'join admins as ann')
  app.logOut()
  await app.whoAmI()
  expect(server.accounts.log).toEqual(['resume', 'join admins as ann'])
})

test('a login through useRequest is fulfilled, though its success unmounts the form', async () => {
  const app = await openApp(await startForeignServer())
  let login
  function Form() {
    const [run] = useRequest(app.auth.login)
    return <button onClick={() => (login = run(credentials(ann)))} />
  }
  const view = mount(
    app,
    <RequireGuest auth={app.auth} fallback="in">
      <Form />
    </RequireGuest>,
  )
  fireEvent.click(view.getByRole('button'))
  expect(await login.unwrap()).toEqual(ann)
  await view.shows('in')
})

test("useAuth's functions are stable, and an effect confirms an e-mail once under StrictMode", async () => {
  const server = await startForeignServer()
  const app = await openApp(server)
  const onChange = vi.fn()
  let controls
  function Account() {
    const { status, user, error, ...functions } = (controls = useAuth(app.auth))
    useEffect(() => void onChange(), Object.values(functions))
    return `${status} ${JSON.stringify(user)}`
  }
  function Confirm() {
    const { setConfirmEmailToken } = useAuth(app.auth)
    useEffect(() => setConfirmEmailToken('secret-link'), [setConfirmEmailToken])
    return null
  }
  const view = mount(app, [<Account key="account" />])
  onChange.mockClear()
  await controls.signUp({ name: 'cy' }).unwrap()
  await controls.verifyEmail().unwrap()
  view.rerender([<Account key="account" />, <Confirm key="confirm" />])
  await view.shows('authenticated {"id":"cy","confirmed":true}')
  controls.updateUser({ confirmed: 'yes' })
  await view.shows('authenticated {"id":"cy","confirmed":"yes"}')
  expect(server.accounts.log).toEqual(['signUp', 'verifyEmail', 'confirmEmail'])
  expect(onChange).not.toHaveBeenCalled()
})

test.each([
  ['a returning user', ann, 'authenticated inbox away'],
  ['a guest', null, 'anonymous away form'],
])(
  'a server renders pending and redirects nobody, and that hydrates for %s',
  async (_, user, shown) => {
    const server = await startForeignServer()
    const Status = ({ auth }) => useAuth(auth).status
    const page = ({ auth }) => (
      <p>
        <Status auth={auth} />{' '}
        <RequireAuth auth={auth} pending="pending" fallback="away">
          inbox
        </RequireAuth>{' '}
        <RequireGuest auth={auth} pending="pending" fallback="away">
          form
        </RequireGuest>
      </p>
    )
    const onServer = createApp(server, { storage: null })
    await onServer.becomes('anonymous')
    const html = renderOnServer(onServer, page(onServer))
    expect(html.replace(/<.*?>/g, '')).toBe('restoring pending pending')

    const app = await openApp(server, { storage: user ? storageOf(server, user) : createStorage() })
    const view = hydrate(app, html, page(app))
    await view.shows(shown)
    expect(view.mismatches).toEqual([])
  },
)

test('a guard in a store without the reducer says so', () => {
  const app = createApp({ transport: () => undefined })
  const store = { ...app.store, getState: () => ({}) }
  expect(() => renderOnServer({ store }, <RequireAuth auth={app.auth} />)).toThrow(
    'The store lacks auth.reducer',
  )
})
