C     The one-call drivers, from FORTRAN 77. On X >= 0 the solution of
C     F = (4 X1 + 2 X2 + Q1, 3 X2 - X1 + Q2) is (2, 0) for Q = (-8, 5).
      PROGRAM LEGACY
      DOUBLE PRECISION Q(2), X(2), XL(2), XU(2), F(2)
      INTEGER MODE, NJAC, INFO
      COMMON /MODEL/ Q, MODE, NJAC
      CHARACTER*200 MSG
      EXTERNAL FCN, JAC, OUTER
      DATA XL /2*0D0/, XU /2*1D20/, X /2*5D0/
      Q(1) = -8
      Q(2) = 5
      MODE = 0
      NJAC = 0
      CALL VINEQ1(FCN, 2, X, XL, XU, F, 1D-10, ' ', INFO, MSG)
      IF (INFO .NE. 0 .OR. ABS(X(1) - 2) + ABS(X(2)) .GT. 1D-9) STOP 1
      IF (ABS(F(1)) + ABS(F(2) - 3) .GT. 1D-9) STOP 2
C     Another Q, with the Jacobian.
      Q(2) = -5
      CALL VINEQJ(FCN, JAC, 2, X, XL, XU, F, 1D-10, ' ', INFO, MSG)
      IF (INFO .NE. 0 .OR. NJAC .EQ. 0) STOP 3
      IF (ABS(X(1) - 1) + ABS(X(2) - 2) .GT. 1D-9) STOP 4
C     A driver inside another's FCN.
      X(1) = 9
      CALL VINEQ1(OUTER, 2, X, XL, XU, F, 1D-8, ' ', INFO, MSG)
      IF (INFO .NE. 0 .OR. ABS(X(1) - 1) .GT. 1D-7) STOP 5
C     An options file, and one that is not there.
      OPEN (10, FILE='legacy.opt')
      WRITE (10, '(A)') 'MAX_ITERATIONS = 0'
      CLOSE (10)
      X(1) = 9
      CALL VINEQ1(FCN, 2, X, XL, XU, F, 1D-8, 'legacy.opt  ', INFO, MSG)
      IF (INFO .NE. 1) STOP 6
      CALL VINEQ1(FCN, 2, X, XL, XU, F, 1D-8, 'absent.opt', INFO, MSG)
      IF (INFO .NE. -1 .OR. INDEX(MSG, 'absent.opt') .EQ. 0) STOP 7
C     IFLAG, and bad arguments.
      MODE = -1
      CALL VINEQ1(FCN, 2, X, XL, XU, F, 1D-8, ' ', INFO, MSG)
      IF (INFO .NE. 4) STOP 8
      CALL VINEQ1(FCN, 0, X, XL, XU, F, 1D-8, ' ', INFO, MSG)
      IF (INFO .NE. -1 .OR. INDEX(MSG, 'n must be') .EQ. 0) STOP 9
      XU(2) = -1
      CALL VINEQ1(FCN, 2, X, XL, XU, F, 1D-8, ' ', INFO, MSG)
      IF (INFO .NE. -1 .OR. INDEX(MSG, 'variable 2') .EQ. 0) STOP 10
      END

      SUBROUTINE FCN(N, X, F, IFLAG)
      INTEGER N, IFLAG, MODE, NJAC
      DOUBLE PRECISION X(N), F(N), Q(2)
      COMMON /MODEL/ Q, MODE, NJAC
      F(1) = 4 * X(1) + 2 * X(2) + Q(1)
      F(2) = 3 * X(2) - X(1) + Q(2)
      IFLAG = MODE
      END

      SUBROUTINE JAC(N, X, FJAC, IFLAG)
      INTEGER N, IFLAG, MODE, NJAC
      DOUBLE PRECISION X(N), FJAC(N, N), Q(2)
      COMMON /MODEL/ Q, MODE, NJAC
      FJAC(1, 1) = 4
      FJAC(1, 2) = 2
      FJAC(2, 1) = -1
      FJAC(2, 2) = 3
      NJAC = NJAC + 1
      END

      SUBROUTINE OUTER(N, X, F, IFLAG)
      INTEGER N, IFLAG, INFO
      DOUBLE PRECISION X(N), F(N), Y(2), YL(2), YU(2), G(2)
      CHARACTER MSG
      EXTERNAL FCN
      DATA Y /2*0D0/, YL /2*0D0/, YU /2*1D20/
      CALL VINEQ1(FCN, 2, Y, YL, YU, G, 1D-12, ' ', INFO, MSG)
      F(1) = X(1) - Y(1)
      F(2) = X(2) - Y(2)
      IFLAG = INFO
      END
