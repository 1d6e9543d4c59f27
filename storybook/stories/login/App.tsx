import type { SyntheticEvent } from 'react'
import {
  RequireAuth,
  RequireGuest,
  useAuth,
  useSocket,
} from 'rtk-reflex/react'
import { Badge, Panel } from '../../kit/widgets'
import { auth, socket } from './store'

const checking = <p className="faint">Checking the stored login…</p>
const locked = (why: string) => <p className="faint">Locked: {why}.</p>

export function App() {
  useSocket(socket)
  const { status, user, logout } = useAuth(auth)

  return (
    <>
      <Panel title="The login">
        <div className="row">
          <Badge label="Login" status={status} />
          <button onClick={() => location.reload()}>
            Reload the page
          </button>
          {user && <button onClick={logout}>Log out</button>}
        </div>
        <RequireGuest auth={auth} pending={checking}>
          <LoginForm />
        </RequireGuest>
      </Panel>
      <div className="columns">
        <Panel title="For members">
          <RequireAuth
            auth={auth}
            pending={checking}
            fallback={locked('log in first')}
          >
            <p>Welcome, {user?.name}.</p>
          </RequireAuth>
        </Panel>
        <Panel title="For admins">
          <RequireAuth
            auth={auth}
            roles="admin"
            pending={checking}
            fallback={locked('admins only')}
          >
            <p>All systems are running.</p>
          </RequireAuth>
        </Panel>
      </div>
    </>
  )
}

function LoginForm() {
  const { login, error } = useAuth(auth)
  function submit(event: SyntheticEvent<HTMLFormElement>) {
    event.preventDefault()
    void login(Object.fromEntries(new FormData(event.currentTarget)))
  }

  return (
    <form className="form" onSubmit={submit}>
      <div className="columns">
        <label className="field">
          Name
          <input
            name="name"
            defaultValue="bob"
            autoComplete="off"
            required
          />
        </label>
        <label className="field">
          Password
          <input
            name="password"
            type="password"
            defaultValue="reflex"
            autoComplete="off"
            required
          />
        </label>
      </div>
      <div className="row">
        <button className="primary">Log in</button>
        <span role="alert" className="error">
          {error?.message}
        </span>
      </div>
    </form>
  )
}
