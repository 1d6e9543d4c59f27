import { type SubmitEvent, useState } from 'react'
import { Link, useLocation } from 'react-router'
import { useAuth } from 'rtk-reflex/react'
import { MIN_PASSWORD } from '../../contract'
import { auth } from '../socket'

const modes = {
  login: {
    title: 'Log in',
    autoComplete: 'current-password',
    other: { question: 'New here?', to: '/sign-up', label: 'Sign up' },
  },
  signUp: {
    title: 'Sign up',
    autoComplete: 'new-password',
    other: { question: 'Have an account?', to: '/login', label: 'Log in' },
  },
}

/** The server's own refusals are written for people. */
const describe = ({ code, message }: { code: string; message: string }) =>
  code === 'rejected' ? message : 'The server did not answer. Please try again'

export function LoginPage({ mode }: { mode: keyof typeof modes }) {
  const { title, autoComplete, other } = modes[mode]
  const { status, error, ...commands } = useAuth(auth)
  const location = useLocation()
  const isBusy = status === 'authenticating'
  // A failed login is not the sign-up form's to show.
  const [earlierError] = useState(mode === 'signUp' ? error : null)

  function submit(event: SubmitEvent<HTMLFormElement>) {
    event.preventDefault()
    if (!isBusy) void commands[mode](Object.fromEntries(new FormData(event.currentTarget)))
  }

  return (
    <main className="login">
      <title>{`${title} · Reflex Chat`}</title>
      <p className="brand">Reflex Chat</p>
      <form onSubmit={submit} aria-labelledby="form-title">
        <h1 id="form-title">{title}</h1>
        <label>
          Name
          <input name="name" autoComplete="username" autoCapitalize="none" required autoFocus />
        </label>
        <label>
          Password
          <input
            name="password"
            type="password"
            autoComplete={autoComplete}
            minLength={MIN_PASSWORD}
            placeholder={mode === 'signUp' ? `${MIN_PASSWORD} characters or more` : undefined}
            required
          />
        </label>
        <p role="alert" className="error">
          {error && error !== earlierError && describe(error)}
        </p>
        <button className="primary" aria-disabled={isBusy}>
          {isBusy ? 'One moment…' : title}
        </button>
        <p>
          {other.question}{' '}
          <Link to={other.to} state={location.state as unknown}>
            {other.label}
          </Link>
        </p>
      </form>
      <p className="hint">
        The first account on this server becomes its admin. Each tab has its own login, so open two
        to chat.
      </p>
    </main>
  )
}
