C     An American put, by implicit steps of the Black-Scholes equation.
C     Each step is a complementarity problem: the value V is at least
C     the payoff, and obeys the equation wherever it is more. V keeps
C     the last solution, so every step starts warm.
      PROGRAM OPTION
      INTEGER N, STEPS
      PARAMETER (N = 100, STEPS = 200)
      DOUBLE PRECISION A(N), B(N), C(N), VOLD(N)
      COMMON /GRID/ A, B, C, VOLD
      DOUBLE PRECISION V(N), PAYOFF(N), UPPER(N), F(N), S, DT
      DOUBLE PRECISION STRIKE, RATE, SIGMA
      PARAMETER (STRIKE = 40D0, RATE = 0.06D0, SIGMA = 0.2D0)
      INTEGER I, K, INFO
      CHARACTER*400 MSG
      EXTERNAL FCN, JAC
C     Node I is the price S = I - 1, and the option runs for a year.
      DT = 1D0 / STEPS
      DO 10 I = 1, N
         S = I - 1
         A(I) = -DT * (SIGMA**2 * S**2 - RATE * S) / 2
         B(I) = 1 + DT * (SIGMA**2 * S**2 + RATE)
         C(I) = -DT * (SIGMA**2 * S**2 + RATE * S) / 2
         PAYOFF(I) = MAX(STRIKE - S, 0D0)
         UPPER(I) = 1D20
         V(I) = PAYOFF(I)
   10 CONTINUE
      DO 30 K = 1, STEPS
         DO 20 I = 1, N
            VOLD(I) = V(I)
   20    CONTINUE
         CALL VINEQJ(FCN, JAC, N, V, PAYOFF, UPPER, F, 1D-10, ' ',
     &               INFO, MSG)
         IF (INFO .NE. 0) THEN
            WRITE (*, '(A)') MSG
            STOP 1
         END IF
   30 CONTINUE
      DO 40 I = 37, 45, 4
         WRITE (*, '(A, I3, A, F6.3)') 'At', I - 1, ' the put is', V(I)
   40 CONTINUE
      END

      SUBROUTINE FCN(N, V, F, IFLAG)
      INTEGER N, IFLAG, I
      DOUBLE PRECISION V(N), F(N), A(100), B(100), C(100), VOLD(100)
      COMMON /GRID/ A, B, C, VOLD
      DO 10 I = 1, N
         F(I) = B(I) * V(I) - VOLD(I)
   10 CONTINUE
      DO 20 I = 2, N
         F(I) = F(I) + A(I) * V(I - 1)
         F(I - 1) = F(I - 1) + C(I - 1) * V(I)
   20 CONTINUE
      END

      SUBROUTINE JAC(N, V, FJAC, IFLAG)
      INTEGER N, IFLAG, I
      DOUBLE PRECISION V(N), FJAC(N, N)
      DOUBLE PRECISION A(100), B(100), C(100), VOLD(100)
      COMMON /GRID/ A, B, C, VOLD
      FJAC(1, 1) = B(1)
      DO 10 I = 2, N
         FJAC(I, I) = B(I)
         FJAC(I, I - 1) = A(I)
         FJAC(I - 1, I) = C(I - 1)
   10 CONTINUE
      END
