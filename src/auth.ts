export {
  type Auth,
  type AuthOptions,
  type AuthThunk,
  createAuth,
} from './listeners/auth/createAuth'
export type { AuthStorage } from './listeners/auth/storedLogin'
export type { AuthSelectors, AuthState, AuthStatus, LogoutCause } from './slices/auth'
