import type { Meta } from '@storybook/react-vite'
import { lesson } from '../kit/lesson'
import { App } from './login/App'
import { createServer } from './login/server'
import { createStore } from './login/store'

export default { title: 'Auth' } satisfies Meta

export const LoginAndGuards = lesson({
  title: 'Login and guards',
  hint: 'Log in as `bob`, a member, or `ada`, an admin. The password is `reflex`. Then reload: the guards wait while the login is restored, and turn nobody away.',
  folder: 'login',
  start: () => ({
    server: createServer(),
    store: createStore(),
    view: <App />,
  }),
})
