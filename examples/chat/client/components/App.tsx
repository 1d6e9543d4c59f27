import { Navigate, Route, Routes, useLocation } from 'react-router'
import { RequireAuth, RequireGuest, useSocket } from 'rtk-reflex/react'
import { ConnectionBanner } from '../../../common/client/ConnectionBanner'
import { auth, socket } from '../socket'
import { Layout } from './Layout'
import { LoginPage } from './LoginPage'
import { RoomPage } from './RoomPage'

const HOME = '/rooms/general'

const restoring = (
  <main className="notice">
    <p role="status">Logging you back in…</p>
  </main>
)

export function App() {
  useSocket(socket)
  const location = useLocation()
  // The page that a guest asked for, to go on to after logging in.
  const from = (location.state as { from?: string } | null)?.from ?? HOME

  const guestPage = (mode: 'login' | 'signUp') => (
    <RequireGuest auth={auth} pending={restoring} fallback={<Navigate to={from} replace />}>
      <LoginPage key={mode} mode={mode} />
    </RequireGuest>
  )
  const toLogin = <Navigate to="/login" state={{ from: location.pathname }} replace />

  return (
    <>
      <ConnectionBanner socket={socket} />
      <Routes>
        <Route path="/login" element={guestPage('login')} />
        <Route path="/sign-up" element={guestPage('signUp')} />
        <Route
          element={
            <RequireAuth auth={auth} pending={restoring} fallback={toLogin}>
              <Layout />
            </RequireAuth>
          }
        >
          <Route path="/rooms/:room" element={<RoomPage />} />
        </Route>
        <Route path="*" element={<Navigate to={HOME} replace />} />
      </Routes>
    </>
  )
}
